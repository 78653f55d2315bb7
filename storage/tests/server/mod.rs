//! A web server on loopback with just enough HTTP to be read from.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

struct Stored {
    content: Vec<u8>,
    etag: u64,
    sends_ranges: bool,
}

type Files = Mutex<HashMap<String, Stored>>;

pub(crate) struct Server {
    pub(crate) address: String,
    files: Arc<Files>,
}

impl Default for Server {
    fn default() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        let files = Arc::<Files>::default();
        let served = Arc::clone(&files);
        std::thread::spawn(move || {
            listener
                .incoming()
                .for_each(|stream| answer(stream.unwrap(), &served))
        });
        Self { address, files }
    }
}

impl Server {
    pub(crate) fn put(&self, name: &str, content: &[u8], sends_ranges: bool) {
        let stored = Stored {
            content: content.to_vec(),
            etag: RandomState::new().hash_one(content),
            sends_ranges,
        };
        self.files
            .lock()
            .unwrap()
            .insert(format!("/{name}"), stored);
    }
}

fn answer(mut stream: TcpStream, files: &Files) {
    let lines = BufReader::new(&stream).lines().map(Result::unwrap);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let files = files.lock().unwrap();
    let Stored {
        content,
        etag,
        sends_ranges,
    } = &files[head[0].split(' ').nth(1).unwrap()];
    let range = head
        .iter()
        .find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
    let sends_ranges = *sends_ranges && range.is_some();
    let (first, last) = range.unwrap_or(("0", "0"));
    let start: usize = first.parse().unwrap();
    let end = content.len().min(last.parse::<usize>().unwrap() + 1);
    let (status, body) = match content.len() {
        _ if !sends_ranges => ("200 OK".to_owned(), &content[..]),
        length if start >= length => ("416 Range Not Satisfiable".to_owned(), &[][..]),
        length => (
            format!(
                "206 Partial Content\r\ncontent-range: bytes {start}-{}/{length}",
                end - 1
            ),
            &content[start..end],
        ),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\netag: \"{etag}\"\r\ncontent-length: {}\r\nconnection: close\r\n\r\n",
        body.len()
    );
    // The client hangs up on a file that has been replaced.
    _ = stream.write_all(&[head.as_bytes(), body].concat());
}
