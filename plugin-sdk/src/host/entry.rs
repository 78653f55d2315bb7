//! One operator, function, statistic or convention of a loaded plugin.

use std::sync::{Arc, OnceLock};

use h5q_core::{Catalog, Description, Example, ResultUnit, Role, Value};

use super::call::BoundInPlugin;
use crate::manifest::{EntryInfo, Kind};
use crate::{Settings, Target};

pub(super) struct PluginEntry {
    pub(super) info: EntryInfo,
    pub(super) plugin: String,
    pub(super) version: String,
    pub(super) settings: Arc<Settings>,
    /// A statistic or a convention has no operand, so it is bound once.
    pub(super) bound: OnceLock<Result<BoundInPlugin, String>>,
}

pub(super) fn role_of(entry: &EntryInfo) -> Role {
    match entry.kind {
        Kind::Operator if entry.target == Target::Object => Role::Object,
        Kind::Operator => Role::Value,
        Kind::Function => Role::Function,
        Kind::Statistic => Role::Statistic,
        Kind::Convention => Role::Convention,
    }
}

impl PluginEntry {
    pub(super) fn description(&self) -> Description {
        let mut description = Description::new(&self.info.name, &self.info.summary);
        description.role = role_of(&self.info);
        description.is_physical = self.info.is_physical;
        description.gives_way = self.info.gives_way;
        description.unit = match self.info.unit {
            crate::ResultUnit::None => ResultUnit::None,
            crate::ResultUnit::Same => ResultUnit::Same,
            crate::ResultUnit::Difference => ResultUnit::Difference,
        };
        description.origin = format!("plugin {} {}", self.plugin, self.version);
        let examples = self
            .info
            .examples
            .iter()
            .map(|example| match self.info.kind {
                Kind::Operator => Example::new(&example.operand, &example.object, example.matches),
                _ => Example::of_function(
                    &example.operand,
                    &example.object,
                    example.result.as_deref(),
                ),
            });
        description.examples = examples.collect();
        description
    }

    /// Fails with the reason why the plugin refuses.
    pub(super) fn bind_in_plugin(
        &self,
        operand: &Value<'_>,
        catalog: &Catalog,
    ) -> Result<BoundInPlugin, String> {
        let bound = self
            .info
            .bind(operand, &self.settings)
            .map_err(|reason| format!("{reason} (plugin {})", self.plugin))?;
        let noun = match self.info.kind {
            Kind::Operator => "operator",
            Kind::Function => "function",
            Kind::Statistic => "statistic",
            Kind::Convention => "convention",
        };
        Ok(BoundInPlugin {
            knows_only_std: self.info.is_physical && !bound.takes_blocks(),
            bound,
            name: self.info.name.clone(),
            error_prefix: format!("plugin {}, {noun} {}", self.plugin, self.info.name),
            converts_values: self.info.is_physical && role_of(&self.info) == Role::Object,
            catalog: catalog.clone(),
            inputs: Arc::default(),
        })
    }

    /// A statistic or a convention, ready to be called. It sees no other statistic, so none can call itself.
    pub(super) fn bound_once(&self) -> Result<&BoundInPlugin, String> {
        let bind = || self.bind_in_plugin(&Value::Null, &Catalog::default());
        self.bound.get_or_init(bind).as_ref().map_err(String::clone)
    }
}
