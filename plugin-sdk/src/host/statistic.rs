//! Implements the core's `Statistic` and `Convention` traits by calling into a plugin.
#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use h5q_core::data::{Block, Order};
use h5q_core::{
    Context, Convention, Decoding, Description, Fault, FaultKind, Series, Statistic, Subject, Value,
};

use super::answers::HostObject;
use super::call::Call;
use super::entry::PluginEntry;
use super::values::{lend, to_core_value};
use crate::abi::{Reply, RequestHandler, ToRaw, request, scan, status};

impl Statistic for PluginEntry {
    fn describe(&self) -> Description {
        self.description()
    }

    fn prepare(&self) -> Result<(), String> {
        self.bound_once().map(drop)
    }

    fn measure(
        &self,
        series: &Series<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let statistic = self
            .bound_once()
            .map_err(|reason| Fault::new(FaultKind::Operator, reason))?;
        let host = Measuring {
            call: Call::new(statistic, context),
            series,
            unreadable: OnceCell::new(),
        };
        let result = statistic.bound.call(&Value::Null, context.key, &host);
        // Whatever the plugin has made of the numbers that it got, it is not the dataset's statistic.
        if let Some(fault) = host.unreadable.into_inner() {
            return Err(fault);
        }
        Ok(result
            .map_err(|reason| statistic.fault(reason))?
            .map(to_core_value))
    }
}

/// Serves a statistic's requests, which include passes over the numbers.
struct Measuring<'a> {
    call: Call<'a>,
    series: &'a Series<'a>,
    unreadable: OnceCell<Fault>,
}

impl RequestHandler for Measuring<'_> {
    fn handle(&self, code: u32, argument: &crate::Value<'_>, reply: Reply<'_>) -> u32 {
        let (request::SCAN, &crate::Value::Int(mode)) = (code, argument) else {
            return self.call.handle(code, argument, reply);
        };
        let sender = Sender {
            reply,
            next_ticket: AtomicU64::new(0),
            is_declined: AtomicBool::new(false),
        };
        let on_all_cores = |order| {
            let work = |block, repeats| sender.send_block(&block, repeats);
            self.series
                .scan(order, work, |ticket| sender.send(&Value::from(ticket)))
        };
        let outcome = match u32::try_from(mode) {
            Ok(scan::SEQUENTIAL) => self
                .series
                .for_each_block(|block| sender.send_block(&block, 1).map(drop)),
            Ok(scan::STORED) => on_all_cores(Order::Stored),
            Ok(scan::ROW_MAJOR) => on_all_cores(Order::RowMajor),
            _ => return status::UNKNOWN,
        };
        let Err(fault) = outcome else {
            return status::YES;
        };
        if !sender.is_declined.into_inner() {
            self.unreadable.get_or_init(|| fault);
        }
        status::FAILED
    }
}

/// Sends one pass to the plugin.
struct Sender<'a> {
    reply: Reply<'a>,
    next_ticket: AtomicU64,
    /// Whether the plugin has stopped the pass, which it does after a panic.
    is_declined: AtomicBool,
}

// SAFETY: it is shared only in the scans for which the ABI says that the reply takes calls from several threads.
unsafe impl Sync for Sender<'_> {}

impl Sender<'_> {
    /// Returns the block's ticket.
    fn send_block(&self, block: &Block, repeats: u64) -> Result<u64, Fault> {
        let numbers = lend(block)
            .ok_or_else(|| Fault::new(FaultKind::Unsupported, "the values are no numbers"))?;
        let mut raw = numbers.to_raw();
        raw.repeats = repeats;
        raw.ticket = self.next_ticket.fetch_add(1, Relaxed);
        self.send(&raw).map(|()| raw.ticket)
    }

    fn send(&self, value: &impl ToRaw) -> Result<(), Fault> {
        if self.reply.send(value) {
            return Ok(());
        }
        self.is_declined.store(true, Relaxed);
        Err(Fault::new(
            FaultKind::Operator,
            "the plugin wants no more numbers",
        ))
    }
}

impl Convention for PluginEntry {
    fn describe(&self) -> Description {
        self.description()
    }

    fn decoding(&self, dataset: &Subject<'_>) -> Result<Option<Decoding>, Fault> {
        let cannot_run = |reason| {
            Fault::new(FaultKind::Operator, reason)
                .within(format_args!("convention {}", self.info.name))
        };
        let convention = self.bound_once().map_err(cannot_run)?;
        let host = HostObject {
            subject: dataset,
            converts_values: false,
            catalog: &convention.catalog,
        };
        let answer = convention.bound.call(&Value::Null, "", &host);
        Ok(answer
            .map_err(|reason| convention.fault(reason))?
            .map(|answer| to_decoding(&to_core_value(answer))))
    }
}

fn to_decoding(answer: &Value<'static>) -> Decoding {
    let mut decoding = Decoding::default();
    decoding.scale = answer.member("scale").and_then(Value::as_f64);
    decoding.offset = answer.member("offset").and_then(Value::as_f64);
    if let Some(Value::List(missing)) = answer.member("missing") {
        decoding.missing.clone_from(missing);
    }
    decoding.unit = answer
        .member("unit")
        .and_then(Value::as_text)
        .map(str::to_owned);
    decoding.is_text = answer.member("text") == Some(&Value::Bool(true));
    decoding
}
