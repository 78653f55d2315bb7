//! The host's side of one call into a plugin.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;

use h5q_core::{Catalog, Context, Fault, FaultKind, InputLog, Value};

use super::answers::HostObject;
use crate::abi::{Reply, RequestHandler, request, status};
use crate::client::Bound;

/// An entry that a plugin has bound.
pub(super) struct BoundInPlugin {
    pub(super) bound: Bound,
    pub(super) name: String,
    /// Names the plugin and the entry at the start of an error message.
    pub(super) error_prefix: String,
    /// The core converts the values that it hands to an operator. An object operator fetches its own.
    pub(super) converts_values: bool,
    /// Whether it reads units, and is so old that it takes only `$std` for a difference.
    pub(super) knows_only_std: bool,
    pub(super) catalog: Catalog,
    pub(super) inputs: Arc<InputLog>,
}

impl BoundInPlugin {
    /// Makes one call into the plugin on a value, and logs whether the plugin understood that value.
    #[inline]
    pub(super) fn logged<T>(
        &self,
        context: &Context<'_>,
        call: impl FnOnce(&str, &Call<'_>) -> Result<T, String>,
    ) -> Result<T, Fault> {
        let host = Call::new(self, context);
        let outcome = call(&self.told_key(context), &host);
        if host.is_understood.get() {
            self.inputs.understood();
        }
        outcome.map_err(|reason| self.fault(reason))
    }

    /// As [`logged`](Self::logged), for a shortcut. Declining one does not show that anything was understood.
    pub(super) fn logged_if_taken<T>(
        &self,
        context: &Context<'_>,
        call: impl FnOnce(&str, &Call<'_>) -> Result<Option<T>, String>,
    ) -> Result<Option<T>, Fault> {
        let host = Call::new(self, context);
        let taken = call(context.key, &host).map_err(|reason| self.fault(reason))?;
        if taken.is_some() && host.is_understood.get() {
            self.inputs.understood();
        }
        Ok(taken)
    }

    pub(super) fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        // "Yes" is the SDK's default, so it does not show that anything was understood. A failure comes again when a
        // value is tested, and is reported then.
        let host = Call::new(self, context);
        let answer = self.bound.takes_numbers_of(&self.told_key(context), &host);
        answer.unwrap_or(true)
    }

    pub(super) fn fault(&self, reason: String) -> Fault {
        Fault::new(FaultKind::Operator, reason).within(&self.error_prefix)
    }

    /// The key under test. An old plugin is told `$std` for `$maxStep`, or it would take a step of 3 °C for 276.15 K.
    #[inline]
    fn told_key<'c>(&self, context: &Context<'c>) -> Cow<'c, str> {
        let key = context.key;
        if !self.knows_only_std
            || !key.starts_with('$')
            || key.starts_with("$value")
            || !self.catalog.unit_source(context).is_difference
        {
            return key.into();
        }
        format!("$std{}", &key[key.find(['.', '|']).unwrap_or(key.len())..]).into()
    }
}

/// Serves a plugin's requests during one call.
pub(super) struct Call<'a> {
    entry: &'a BoundInPlugin,
    context: &'a Context<'a>,
    is_understood: Cell<bool>,
}

impl<'a> Call<'a> {
    pub(super) fn new(entry: &'a BoundInPlugin, context: &'a Context<'a>) -> Self {
        Self {
            entry,
            context,
            is_understood: Cell::new(true),
        }
    }
}

impl RequestHandler for Call<'_> {
    fn handle(&self, code: u32, argument: &crate::Value<'_>, reply: Reply<'_>) -> u32 {
        let Self { entry, context, .. } = self;
        match code {
            request::NOT_UNDERSTOOD => {
                self.is_understood.set(false);
                entry.inputs.not_understood(|| {
                    let hint = argument.as_text().unwrap_or_default();
                    match context.key {
                        "" => format!("{} could read no object: {hint}", entry.name),
                        key => format!("{} could read no object's {key}: {hint}", entry.name),
                    }
                });
            }
            request::UNIT_SOURCE => {
                let source = entry.catalog.unit_source(context);
                reply.send(&Value::List(vec![
                    source.key.into(),
                    Value::Bool(source.is_difference),
                ]));
            }
            _ => {
                let object = HostObject {
                    subject: context.subject,
                    converts_values: entry.converts_values,
                    catalog: &entry.catalog,
                };
                return object.handle(code, argument, reply);
            }
        }
        status::YES
    }
}
