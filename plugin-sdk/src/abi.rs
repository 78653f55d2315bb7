//! The boundary between h5q and a plugin. **Its layout is frozen**: abi_stable refuses an older plugin
//! as soon as a type here changes in any way.
//!
//! It grows through new integer codes, capability bits, members of the description, and the two open
//! calls [`Module::extension`] and [`RawObject::request`]. Each side answers a code that it does not
//! know with [`status::UNKNOWN`]. No allocation changes owner: values are borrowed for the length of a call.
#![allow(unsafe_code, missing_docs)]

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use abi_stable::library::{LibHeader, RootModule};
use abi_stable::sabi_types::VersionStrings;
use abi_stable::std_types::{RSlice, RStr};
use abi_stable::{StableAbi, declare_root_module_statics};

use crate::Value;

/// What a plugin exports under the symbol `H5Q_PLUGIN`.
pub type Header = LibHeader;

/// What a call across the boundary returns.
pub mod status {
    pub const NO: u32 = 0;
    pub const YES: u32 = 1;
    /// The reason has been sent to the reply, as text.
    pub const FAILED: u32 = 2;
    /// The other side is older, and does not know the code.
    pub const UNKNOWN: u32 = 3;
}

/// The codes of [`RawObject::request`].
pub mod request {
    /// Replies with a number that no other object in this process has.
    pub const ID: u32 = 0;
    /// Replies with the attribute whose name is the argument.
    pub const ATTRIBUTE: u32 = 1;
    /// Replies with the value of a filter's key, such as `$shape`, which is the argument.
    pub const KEY: u32 = 2;
    /// Replies with all attributes, as an object.
    pub const ATTRIBUTES: u32 = 3;
    /// Replies with one list for each block of a dataset's elements, until the receiver wants no more.
    pub const BLOCKS: u32 = 4;
    /// Forwards a request to another object. The argument is the list `[path, code, argument]`.
    pub const AT: u32 = 5;
    /// Replies with the names of a group's links, as a list.
    pub const CHILDREN: u32 = 6;
    /// Gives the argument as a warning, unless this search has done so already.
    pub const WARN_ONCE: u32 = 7;
    /// Replies with a number that only objects of this file, in this search, have.
    pub const FILE_ID: u32 = 8;
    /// Says that the operator cannot interpret the value under test. The argument is a hint for the user.
    pub const NOT_UNDERSTOOD: u32 = 9;
    /// Replies with the unit of the object's numbers.
    pub const UNIT: u32 = 10;
    /// Replies with each block of the numbers that a statistic measures. The argument is one of the [`scan`](super::scan) codes.
    pub const SCAN: u32 = 11;
    /// Replies with the list `[key, is_difference]`, which says where the unit of the value under test comes from.
    pub const UNIT_SOURCE: u32 = 12;
}

/// The arguments of [`request::SCAN`].
pub mod scan {
    /// The blocks come in row-major order, on the calling thread, and none stands for several.
    pub const SEQUENTIAL: u32 = 0;
    /// The blocks come on any threads, at the same time. Each one's ticket follows as an integer, in stored order.
    pub const STORED: u32 = 1;
    /// The same, with the tickets in row-major order.
    pub const ROW_MAJOR: u32 = 2;
}

/// The bits of [`Module::capabilities`].
pub mod capability {
    /// The plugin answers a test of [`tag::ANY_NUMBER`](super::tag::ANY_NUMBER).
    pub const SCREENS_DATASETS: u64 = 1;
    /// The plugin has SDK 1.2: it answers [`tag::BLOCK`](super::tag::BLOCK) and [`tag::INTERVAL`](super::tag::INTERVAL).
    pub const TAKES_BLOCKS: u64 = 2;
}

/// The codes of [`Module::extension`].
pub mod extension {
    /// Asks the plugin not to print its operators' panics, since the host reports them.
    pub const QUIET_PANICS: u32 = 0;
    /// Gives the `options` and the `data_folder` for the next `bind` on this thread, as an object.
    pub const SETTINGS: u32 = 1;
}

/// The type tags of [`RawValue`]. A side reads a tag that it does not know as null.
pub mod tag {
    pub const NULL: u32 = 0;
    pub const BOOL: u32 = 1;
    pub const INT: u32 = 2;
    pub const FLOAT: u32 = 3;
    pub const SINGLE: u32 = 4;
    pub const TEXT: u32 = 5;
    pub const MEMBER: u32 = 6;
    pub const LIST: u32 = 7;
    /// The items are names and values in turn.
    pub const OBJECT: u32 = 8;
    /// Not a value but a question, asked before a dataset is read: could any of its numbers pass?
    pub const ANY_NUMBER: u32 = 9;
    /// The number is the address of a [`RawBlock`](super::RawBlock).
    ///
    /// An operator that takes it replies with a block of bytes, 1 for each number that passes. A function replies with
    /// a block of floats, or with one value for each number. "No" declines.
    pub const BLOCK: u32 = 10;
    /// A question for an operator, which replies with the four ends of its interval's edges, or declines with "no".
    pub const INTERVAL: u32 = 11;
}

/// A plugin's entry points. All of them may be called from any thread, and at the same time.
#[repr(C)]
#[derive(StableAbi)]
#[sabi(kind(Prefix(prefix_ref = ModuleRef, prefix_fields = ModuleFields)))]
pub struct Module {
    /// One bit for each optional ability: see [`capability`].
    pub capabilities: u64,
    /// Replies with an object: the plugin's `name`, `version` and `operators`.
    pub describe: extern "C" fn(reply: Reply<'_>),
    /// Binds the operator at an index of the description. On failure, replies why and returns null.
    pub bind: extern "C" fn(operator: u32, operand: &RawValue<'_>, reply: Reply<'_>) -> *mut (),
    /// Tests a value. A function has a result instead: it replies with that, and returns [`status::YES`].
    pub test: unsafe extern "C" fn(
        bound: *const (),
        value: &RawValue<'_>,
        object: &RawObject<'_>,
        reply: Reply<'_>,
    ) -> u32,
    /// Frees what `bind` returned.
    pub release: unsafe extern "C" fn(bound: *mut ()),
    /// Any call that was added after the layout was frozen: see [`extension`].
    #[sabi(last_prefix_field)]
    pub extension: unsafe extern "C" fn(
        code: u32,
        bound: *const (),
        argument: &RawValue<'_>,
        reply: Reply<'_>,
    ) -> u32,
}

impl RootModule for ModuleRef {
    declare_root_module_statics! {ModuleRef}
    const BASE_NAME: &'static str = "h5q_plugin";
    const NAME: &'static str = "h5q_plugin";
    const VERSION_STRINGS: VersionStrings = VersionStrings::new("1.0.0");
}

/// A borrowed value in C layout. Its tag says which fields are in use.
#[repr(C)]
#[derive(Clone, Copy, StableAbi)]
pub struct RawValue<'a> {
    tag: u32,
    /// The low and high half of an integer, or a float's bits as an `f64`.
    bits: [u64; 2],
    text: RStr<'a>,
    items: RSlice<'a, RawValue<'a>>,
}

impl<'a> RawValue<'a> {
    pub const NULL: Self = Self {
        tag: tag::NULL,
        bits: [0; 2],
        text: RStr::EMPTY,
        items: RSlice::EMPTY,
    };

    /// A value without items. A float passes its bits as `number`.
    #[inline]
    pub(crate) fn scalar(tag: u32, number: i128, text: &'a str) -> Self {
        Self {
            tag,
            bits: [number as u64, (number >> 64) as u64],
            text: text.into(),
            ..Self::NULL
        }
    }

    #[inline]
    pub(crate) fn text(text: &'a str) -> Self {
        Self::scalar(tag::TEXT, 0, text)
    }

    #[inline]
    pub(crate) fn tag(&self) -> u32 {
        self.tag
    }

    pub(crate) fn as_block(&self) -> Option<&'a RawBlock<'a>> {
        let address = std::ptr::with_exposed_provenance::<RawBlock<'a>>(self.bits[0] as usize);
        // SAFETY: only `RawBlock::top_layer` makes this tag, with the address of a block that it borrows for `'a`.
        (self.tag == tag::BLOCK).then(|| unsafe { &*address })
    }

    #[inline]
    pub(crate) fn to_value(self) -> Value<'a> {
        let number = i128::from(self.bits[1]) << 64 | i128::from(self.bits[0]);
        match self.tag {
            tag::BOOL => Value::Bool(number != 0),
            tag::INT => Value::Int(number),
            tag::FLOAT => Value::Float(f64::from_bits(self.bits[0])),
            tag::SINGLE => Value::Single(f64::from_bits(self.bits[0]) as f32),
            tag::TEXT => self.text.as_str().into(),
            tag::MEMBER => Value::Member(self.text.as_str().into(), number),
            tag::LIST | tag::OBJECT => self.to_container(),
            _ => Value::Null,
        }
    }

    fn to_container(self) -> Value<'a> {
        let items = self.items.as_slice();
        if self.tag == tag::LIST {
            return Value::List(items.iter().map(|item| item.to_value()).collect());
        }
        Value::Object(
            items
                .chunks_exact(2)
                .map(|pair| (pair[0].text.as_str().into(), pair[1].to_value()))
                .collect(),
        )
    }
}

/// Borrowed numbers in C layout. abi_stable does not see this type, so only a test keeps its layout frozen.
#[repr(C)]
pub struct RawBlock<'a> {
    /// One of the codes in `block.rs`.
    pub(crate) number_type: u32,
    pub(crate) numbers: *const (),
    pub(crate) length: usize,
    /// Null if all numbers are present.
    pub(crate) validity: *const bool,
    /// How often the block occurs in a row.
    pub(crate) repeats: u64,
    /// Names the block within one [`request::SCAN`].
    pub(crate) ticket: u64,
    lifetime: PhantomData<&'a ()>,
}

impl<'a> RawBlock<'a> {
    pub(crate) fn new(
        number_type: u32,
        numbers: *const (),
        length: usize,
        validity: Option<&'a [bool]>,
    ) -> Self {
        assert!(validity.is_none_or(|flags| flags.len() == length));
        Self {
            number_type,
            numbers,
            length,
            validity: validity.map_or(std::ptr::null(), <[bool]>::as_ptr),
            repeats: 1,
            ticket: 0,
            lifetime: PhantomData,
        }
    }
}

impl ToRaw for RawBlock<'_> {
    fn top_layer(&self) -> Layer<'_, Self> {
        let address = std::ptr::from_ref(self).expose_provenance();
        Layer::Scalar(RawValue::scalar(tag::BLOCK, address as i128, ""))
    }
}

/// The outermost layer of a value: a scalar that is ready to cross the ABI, or the children still to be converted.
pub(crate) enum Layer<'a, V> {
    Scalar(RawValue<'a>),
    List(&'a [V]),
    Object(&'a [(std::borrow::Cow<'a, str>, V)]),
}

/// Conversion to [`RawValue`], for the SDK's value type and for the core's.
pub(crate) trait ToRaw: Sized {
    fn top_layer(&self) -> Layer<'_, Self>;

    /// Calls `use_raw` with the value in C layout. No text is copied, and a scalar allocates nothing.
    #[inline]
    fn with_raw<T>(&self, use_raw: impl FnOnce(&RawValue<'_>) -> T) -> T {
        match self.top_layer() {
            Layer::Scalar(raw) => use_raw(&raw),
            _ => {
                let mut lists = Vec::new();
                use_raw(&build_raw(self, &mut lists))
            }
        }
    }
}

/// Converts a nested value, keeping the arrays of its children in `lists`.
///
/// The result points into `lists`, so it must not be used once they are dropped.
fn build_raw<'a, V: ToRaw>(value: &'a V, lists: &mut Vec<Vec<RawValue<'a>>>) -> RawValue<'a> {
    let (tag, items): (_, Vec<_>) = match value.top_layer() {
        Layer::Scalar(raw) => return raw,
        Layer::List(items) => (
            tag::LIST,
            items.iter().map(|item| build_raw(item, lists)).collect(),
        ),
        Layer::Object(members) => (
            tag::OBJECT,
            members
                .iter()
                .flat_map(|(key, member)| [RawValue::text(key), build_raw(member, lists)])
                .collect(),
        ),
    };
    // SAFETY: moving the vector leaves its items in place, and `with_raw` keeps `lists` alive and unchanged
    // for as long as the callback can see the slice.
    let slice = unsafe { RSlice::from_raw_parts(items.as_ptr(), items.len()) };
    lists.push(items);
    RawValue {
        tag,
        items: slice,
        ..RawValue::NULL
    }
}

impl ToRaw for Value<'_> {
    fn top_layer(&self) -> Layer<'_, Self> {
        Layer::Scalar(match self {
            Self::Null => RawValue::NULL,
            Self::Bool(truth) => RawValue::scalar(tag::BOOL, (*truth).into(), ""),
            Self::Int(number) => RawValue::scalar(tag::INT, *number, ""),
            Self::Float(number) => RawValue::scalar(tag::FLOAT, number.to_bits().into(), ""),
            Self::Single(number) => {
                RawValue::scalar(tag::SINGLE, f64::from(*number).to_bits().into(), "")
            }
            Self::Text(text) => RawValue::text(text),
            Self::Member(name, number) => RawValue::scalar(tag::MEMBER, *number, name),
            Self::List(items) => return Layer::List(items),
            Self::Object(members) => return Layer::Object(members),
        })
    }
}

/// A callback to which the other side sends its results during one call.
#[repr(C)]
#[derive(Clone, Copy, StableAbi)]
pub struct Reply<'a> {
    receiver: *mut (),
    receive: unsafe extern "C" fn(receiver: *mut (), value: &RawValue<'_>) -> bool,
    lifetime: PhantomData<&'a ()>,
}

impl Reply<'_> {
    /// Runs `call` with a reply that feeds `receive`, which returns whether it wants more.
    #[inline]
    pub(crate) fn with<T>(
        mut receive: impl FnMut(Value<'_>) -> bool,
        call: impl FnOnce(Reply<'_>) -> T,
    ) -> T {
        Self::with_raw(|raw| receive(raw.to_value()), call)
    }

    /// As [`with`](Self::with), for values in C layout.
    ///
    /// A panic must not unwind through the other side, so one in `receive` is resumed after `call` has returned.
    #[inline]
    pub(crate) fn with_raw<T, F: FnMut(&RawValue<'_>) -> bool>(
        receive: F,
        call: impl FnOnce(Reply<'_>) -> T,
    ) -> T {
        type Receiver<F> = (F, Option<Box<dyn std::any::Any + Send>>);
        unsafe extern "C" fn forward<F: FnMut(&RawValue<'_>) -> bool>(
            to: *mut (),
            value: &RawValue<'_>,
        ) -> bool {
            // SAFETY: `to` is the receiver below, which outlives the reply and is not used meanwhile.
            let (receive, panic) = unsafe { &mut *to.cast::<Receiver<F>>() };
            let outcome = catch_unwind(AssertUnwindSafe(|| receive(value)));
            outcome
                .map_err(|payload| *panic = Some(payload))
                .unwrap_or(false)
        }
        let mut receiver: Receiver<F> = (receive, None);
        let result = call(Reply {
            receiver: (&raw mut receiver).cast(),
            receive: forward::<F>,
            lifetime: PhantomData,
        });
        receiver.1.map_or(result, |panic| resume_unwind(panic))
    }

    /// A reply that the other side may use on several threads at once. `receive` must not unwind.
    pub(crate) fn shared<F: Fn(&RawValue<'_>) -> bool + Sync>(receive: &F) -> Reply<'_> {
        unsafe extern "C" fn forward<F: Fn(&RawValue<'_>) -> bool>(
            to: *mut (),
            value: &RawValue<'_>,
        ) -> bool {
            // SAFETY: `to` is the reference below, which the reply's lifetime keeps valid.
            unsafe { (*to.cast_const().cast::<F>())(value) }
        }
        Reply {
            receiver: std::ptr::from_ref(receive).cast_mut().cast(),
            receive: forward::<F>,
            lifetime: PhantomData,
        }
    }

    /// Runs `call`, and returns with its result the last value that it sent.
    #[inline]
    pub(crate) fn capture<T>(call: impl FnOnce(Reply<'_>) -> T) -> (T, Option<Value<'static>>) {
        let mut last = None;
        let keep = |value: Value<'_>| {
            last = Some(value.into_owned());
            true
        };
        (Self::with(keep, call), last)
    }

    /// Sends a value, and returns whether more are wanted.
    pub(crate) fn send(self, value: &impl ToRaw) -> bool {
        // SAFETY: a reply is made only by `with_raw` and `shared`, and its lifetime keeps its receiver alive.
        value.with_raw(|raw| unsafe { (self.receive)(self.receiver, raw) })
    }

    /// Sends the reason for a failure, and returns the status that goes with it.
    pub(crate) fn fail(self, reason: impl std::fmt::Display) -> u32 {
        self.send(&Value::from(&*reason.to_string()));
        status::FAILED
    }
}

/// A handle to the object under test. The plugin reads the object by sending requests to the host.
#[repr(C)]
#[derive(StableAbi)]
pub struct RawObject<'a> {
    host: *const (),
    /// One bit for each optional ability of the host; none is defined yet.
    capabilities: u64,
    pub(crate) key: RStr<'a>,
    request: unsafe extern "C" fn(
        host: *const (),
        code: u32,
        argument: &RawValue<'_>,
        reply: Reply<'_>,
    ) -> u32,
}

/// The parsed argument of [`request::AT`].
pub(crate) struct RequestAt<'a> {
    pub(crate) path: &'a str,
    pub(crate) code: u32,
    pub(crate) argument: &'a Value<'a>,
}

impl<'a> RequestAt<'a> {
    pub(crate) fn read(request: &'a Value<'a>) -> Option<Self> {
        let [path, Value::Int(code), argument] = request.as_list()? else {
            return None;
        };
        Some(Self {
            path: path.as_text()?,
            code: u32::try_from(*code).ok()?,
            argument,
        })
    }
}

/// The host's side of a [`RawObject`].
pub(crate) trait RequestHandler {
    /// Serves one of the [`request`] codes: sends the results to `reply`, and returns a [`status`].
    fn handle(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32;
}

impl<'a> RawObject<'a> {
    #[inline]
    pub(crate) fn new<A: RequestHandler>(key: &'a str, host: &'a A) -> Self {
        unsafe extern "C" fn forward<A: RequestHandler>(
            host: *const (),
            code: u32,
            argument: &RawValue<'_>,
            reply: Reply<'_>,
        ) -> u32 {
            // SAFETY: `host` is the reference below, which the object's lifetime keeps valid.
            unsafe { &*host.cast::<A>() }.handle(code, &argument.to_value(), reply)
        }
        Self {
            host: std::ptr::from_ref(host).cast(),
            capabilities: 0,
            key: key.into(),
            request: forward::<A>,
        }
    }

    pub(crate) fn request(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32 {
        // SAFETY: `new` pairs the pointer with the function for its type.
        argument.with_raw(|raw| unsafe { (self.request)(self.host, code, raw, reply) })
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn the_layout_of_a_block_is_that_of_version_1_2() {
    use std::mem::offset_of;
    let offsets = [
        offset_of!(RawBlock, number_type),
        offset_of!(RawBlock, numbers),
        offset_of!(RawBlock, length),
        offset_of!(RawBlock, validity),
        offset_of!(RawBlock, repeats),
        offset_of!(RawBlock, ticket),
    ];
    assert_eq!(
        (offsets, size_of::<RawBlock>()),
        ([0, 8, 16, 24, 32, 40], 48)
    );
}
