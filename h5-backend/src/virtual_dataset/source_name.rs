//! The names of a virtual dataset's sources, in which `%b` is a block's number and `%%` a percent sign.

pub(crate) fn expand(name: &[u8], number: u64) -> Vec<u8> {
    let mut expanded = Vec::new();
    let mut bytes = name.iter();
    while let Some(&byte) = bytes.next() {
        if byte == b'%' && bytes.next() == Some(&b'b') {
            expanded.extend(number.to_string().bytes());
        } else {
            expanded.push(byte);
        }
    }
    expanded
}

pub(crate) fn is_numbered(name: &[u8]) -> bool {
    expand(name, 0) != expand(name, 1)
}
