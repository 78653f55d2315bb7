//! Categoricals: codes that number a list of labels, as pandas and AnnData store them.

use h5q_core::data::Block;
use h5q_core::{Fault, FaultKind};

use crate::file::Result;

/// The label of each code. The code -1 is a missing label.
pub(crate) fn labelled(codes: Block, labels: &Block) -> Result<Block> {
    let codes = codes.into_f64().unwrap_or_default();
    if let Some(code) = codes
        .iter()
        .find(|&&code| code != -1.0 && !(0.0..labels.len() as f64).contains(&code))
    {
        let message = format!(
            "the code {code} has no label among the {} categories",
            labels.len()
        );
        return Err(Fault::new(FaultKind::Damaged, message));
    }
    let placeholder;
    let labels = if labels.is_empty() {
        placeholder = labels.blank(1).unwrap_or_else(|| Block::nulls(1));
        &placeholder
    } else {
        labels
    };
    // A missing label first takes that of the code 0.
    let mut labelled = labels.take(&codes.iter().map(|&code| code as u32).collect::<Vec<_>>());
    labelled.set_null(&codes.iter().map(|&code| code < 0.0).collect::<Vec<_>>());
    Ok(labelled)
}
