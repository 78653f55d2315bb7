//! The syntax tree of an expression, and its operations.

use crate::Value;

/// A syntax tree. `K` is a key: its text at first, and what reads it once it is bound.
#[derive(Debug, PartialEq)]
pub(crate) enum Expression<K> {
    Key(K),
    Constant(Value<'static>),
    Abs(Box<Self>),
    Binary(Operation, Box<[Self; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Coalesce,
    Multiply,
    Divide,
    Add,
    Subtract,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// Each operation with its sign, MongoDB's name for it, and its precedence: 0 binds loosest.
pub(super) const OPERATIONS: [(Operation, &str, &str, usize); 11] = [
    (Operation::Coalesce, "??", "$ifNull", 3),
    (Operation::Multiply, "*", "$multiply", 2),
    (Operation::Divide, "/", "$divide", 2),
    (Operation::Add, "+", "$add", 1),
    (Operation::Subtract, "-", "$subtract", 1),
    (Operation::Equal, "=", "$eq", 0),
    (Operation::Unequal, "!=", "$ne", 0),
    (Operation::Less, "<", "$lt", 0),
    (Operation::AtMost, "<=", "$lte", 0),
    (Operation::Greater, ">", "$gt", 0),
    (Operation::AtLeast, ">=", "$gte", 0),
];

/// The key that operators and functions are told a result has. It is no attribute, so it has no unit.
pub(crate) const RESULT_KEY: &str = "$expr";

impl Operation {
    pub(crate) fn is_comparison(self) -> bool {
        OPERATIONS
            .iter()
            .any(|&(operation, .., precedence)| operation == self && precedence == 0)
    }
}

impl<K> Expression<K> {
    /// Whether the result is true or false.
    pub(crate) fn is_comparison(&self) -> bool {
        matches!(self, Self::Binary(operation, _) if operation.is_comparison())
    }

    /// The same tree with each key bound, from left to right.
    pub(crate) fn bind<B, E>(
        self,
        bind: &mut impl FnMut(K) -> Result<B, E>,
    ) -> Result<Expression<B>, E> {
        Ok(match self {
            Self::Key(key) => Expression::Key(bind(key)?),
            Self::Constant(value) => Expression::Constant(value),
            Self::Abs(operand) => Expression::Abs(Box::new(operand.bind(bind)?)),
            Self::Binary(operation, operands) => {
                let [left, right] = *operands;
                Expression::Binary(operation, Box::new([left.bind(bind)?, right.bind(bind)?]))
            }
        })
    }

    /// Its keys, from left to right.
    pub(crate) fn keys(&self) -> Vec<&K> {
        match self {
            Self::Key(key) => vec![key],
            Self::Constant(_) => Vec::new(),
            Self::Abs(operand) => operand.keys(),
            Self::Binary(_, operands) => operands.iter().flat_map(Self::keys).collect(),
        }
    }
}
