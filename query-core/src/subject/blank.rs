//! An object with nothing in it, for rules that need a subject and do not look at it.

use crate::backend::{Data, Decoded, Kind, Links, Object};
use crate::{Fault, Property, Value};

pub(crate) struct Blank;

impl Object for Blank {
    fn kind(&self) -> Kind {
        Kind::Datatype
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, _: &str) -> Result<Option<Decoded<'_>>, Fault> {
        Ok(None)
    }

    fn attributes(&self, _: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        Ok(())
    }

    fn links(&self, _: &mut Links) -> Result<(), Fault> {
        Ok(())
    }

    fn property(&self, _: Property) -> Result<Option<Value<'_>>, Fault> {
        Ok(None)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        Ok(None)
    }
}
