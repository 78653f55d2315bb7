//! Reading a rules file, which is TOML.

use std::fmt::Display;

use h5q_core::{BoundKey, Filter, FilterError, Key, PlanSet, Registry, Relation, Value, text};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::count::Count;
use super::rules::{Level, Rule, RuleFilter, Rules};
use crate::Error;

const RULE_KEYS: [&str; 7] = ["name", "each", "must", "count", "within", "show", "level"];

type Item<'t> = Spanned<DeValue<'t>>;

impl Rules {
    /// Reads the text of a rules file, and binds its filters to these operators.
    ///
    /// # Errors
    ///
    /// Fails with [`Error::Rules`] at the first mistake, or if there is no rule.
    pub fn parse(text: &str, operators: &Registry) -> Result<Self, Error> {
        let text = (text.trim_start_matches('\u{feff}').replace("\r\n", "\n")).replace('\r', "\n");
        let mut reader = Reader {
            text: &text,
            operators,
            plans: PlanSet::default(),
            spellings: Vec::new(),
        };
        let document = DeTable::parse(&text).map_err(|error| reader.syntax_error(&error))?;
        reader.refuse_other_keys(
            document.get_ref(),
            &["rule"],
            "each rule starts with a line [[rule]]",
        )?;
        let tables = document.get_ref().get("rule").map_or(&[][..], one_or_many);
        if tables.is_empty() {
            return Err(reader.mistake_at(0, "there is no rule; each starts with a line [[rule]]"));
        }
        let list = tables.iter().map(|table| reader.rule(table));
        Ok(Self {
            list: list.collect::<Result<_, _>>()?,
            plans: reader.plans,
            plan_count: reader.spellings.len(),
        })
    }
}

struct Reader<'t> {
    text: &'t str,
    operators: &'t Registry,
    plans: PlanSet,
    /// For each plan, how its filter is written, and how the `within` is that confines it.
    spellings: Vec<(String, Option<String>)>,
}

impl Reader<'_> {
    fn rule(&mut self, item: &Item<'_>) -> Result<Rule, Error> {
        let mistake = |reader: &Self, message| Err(reader.mistake(item, message));
        let Some(table) = item.get_ref().as_table() else {
            return mistake(self, "each rule starts with a line [[rule]]");
        };
        self.refuse_other_keys(
            table,
            &RULE_KEYS,
            &format!("a rule has {}", RULE_KEYS.join(", ")),
        )?;
        let [name, each, must, count, within, show, level] = RULE_KEYS.map(|key| table.get(key));
        let Some(name) = name else {
            return mistake(self, "the rule has no `name`");
        };
        if must.is_none() && count.is_none() {
            return mistake(
                self,
                "the rule has neither `must` nor `count`, so it cannot fail",
            );
        }
        if count.is_some() && each.is_none() {
            return mistake(
                self,
                "the rule has a `count`, but no `each` that says what to count",
            );
        }
        Ok(Rule {
            name: self.text_of("name", name)?.to_owned(),
            level: level.map_or(Ok(Level::Error), |level| self.level(level))?,
            show: show.map_or(Ok(Vec::new()), |show| self.keys(show))?,
            count: count.map(|count| self.count(count)).transpose()?,
            within: within
                .map(|item| self.test("within", item, None))
                .transpose()?,
            each: each
                .map(|item| self.test("each", item, within))
                .transpose()?,
            must: must.map(|item| self.test("must", item, None)).transpose()?,
        })
    }

    /// Binds a filter. With `within`, it matches only below such groups, so that nothing is read of other objects.
    fn test(
        &mut self,
        key: &str,
        item: &Item<'_>,
        within: Option<&Item<'_>>,
    ) -> Result<RuleFilter, Error> {
        let own = self.filter(key, item)?;
        let hints = own.slips();
        let filter = match within {
            Some(within) => {
                let group = Box::new(self.filter("within", within)?);
                Filter::And(vec![Filter::Relative(Relation::Ancestor, group), own])
            }
            None => own,
        };
        let spelling = (spelling(item), within.map(spelling));
        if let Some(plan) = self.spellings.iter().position(|known| *known == spelling) {
            return Ok(RuleFilter { plan, hints });
        }
        let plan = (self.plans.add(&filter, self.operators))
            .map_err(|error| self.wrong_filter(key, item, error))?;
        self.spellings.push(spelling);
        Ok(RuleFilter { plan, hints })
    }

    /// Text in any of a filter's spellings, a table that is its JSON, or an array of filters that all have to hold.
    fn filter(&self, key: &str, item: &Item<'_>) -> Result<Filter, Error> {
        let parsed = match item.get_ref() {
            DeValue::String(text) => Filter::parse(text),
            DeValue::Table(_) => Filter::from_value(value(item)),
            DeValue::Array(items) if !items.is_empty() => {
                let filters = items.iter().map(|item| self.filter(key, item));
                return filters.collect::<Result<_, _>>().map(Filter::And);
            }
            _ => {
                return Err(self.mistake(
                    item,
                    format!("`{key}` takes a filter, as text or as a table"),
                ));
            }
        };
        parsed.map_err(|error| self.wrong_filter(key, item, error))
    }

    fn keys(&self, item: &Item<'_>) -> Result<Vec<BoundKey>, Error> {
        let mut keys = Vec::new();
        for list in one_or_many(item) {
            for key in Key::split_list(self.text_of("show", list)?) {
                let bound = BoundKey::compile(key, self.operators);
                keys.push(bound.map_err(|error| self.mistake(list, format!("show: {error}")))?);
            }
        }
        Ok(keys)
    }

    fn count(&self, item: &Item<'_>) -> Result<Count, Error> {
        Count::parse(&value(item).to_string()).ok_or_else(|| {
            self.mistake(
                item,
                r#"`count` takes a whole number, or text such as ">=1" or ">=1 and <=3""#,
            )
        })
    }

    fn level(&self, item: &Item<'_>) -> Result<Level, Error> {
        let name = self.text_of("level", item)?;
        let level = [Level::Error, Level::Warning]
            .into_iter()
            .find(|level| name.eq_ignore_ascii_case(level.name()));
        level.ok_or_else(|| {
            self.mistake(
                item,
                format!(r#"`level` is "error" or "warning", and not {name:?}"#),
            )
        })
    }

    fn text_of<'i>(&self, key: &str, item: &'i Item<'_>) -> Result<&'i str, Error> {
        let text = item
            .get_ref()
            .as_str()
            .filter(|text| !text.trim().is_empty());
        text.ok_or_else(|| self.mistake(item, format!("`{key}` takes text in quotes")))
    }

    /// `advice` stands in where no known key is near.
    fn refuse_other_keys(
        &self,
        table: &DeTable<'_>,
        known: &[&str],
        advice: &str,
    ) -> Result<(), Error> {
        let is_unknown =
            |(key, _): &(&Spanned<DeString<'_>>, _)| !known.contains(&&**key.get_ref());
        let Some((key, _)) = in_written_order(table).into_iter().find(is_unknown) else {
            return Ok(());
        };
        let name = key.get_ref();
        let message = match text::nearest(name, known.iter().copied()) {
            Some(nearest) => format!("unknown key `{name}`; did you mean `{nearest}`?"),
            None => format!("unknown key `{name}`; {advice}"),
        };
        Err(self.mistake_at(key.span().start, text::escape(&message)))
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let offset = error.span().map_or(0, |span| span.start);
        let rest = self.text.get(offset..).unwrap_or_default();
        let advice = if rest.starts_with('$') {
            r#"; a key with $ needs quotes, as in { "$gt" = 1 }"#
        } else if rest.starts_with(['“', '”', '‘', '’']) {
            "; write straight quotes"
        } else if rest
            .lines()
            .next()
            .is_some_and(|line| line.contains('\u{a0}'))
        {
            "; the line has a no-break space"
        } else if error.message().contains("escape") {
            "; text in 'single quotes' keeps its backslashes"
        } else {
            ""
        };
        self.mistake_at(offset, format!("{}{advice}", error.message()))
    }

    fn wrong_filter(&self, key: &str, item: &Item<'_>, error: FilterError) -> Error {
        let error = match item.get_ref().as_str() {
            Some(text) => error.in_text(text),
            None => error,
        };
        self.mistake(item, format!("{key}: {error}"))
    }

    fn mistake(&self, item: &Item<'_>, message: impl Display) -> Error {
        self.mistake_at(item.span().start, message)
    }

    fn mistake_at(&self, offset: usize, message: impl Display) -> Error {
        let before = self.text.bytes().take(offset);
        Error::Rules {
            line: before.filter(|&byte| byte == b'\n').count() + 1,
            mistake: message.to_string(),
        }
    }
}

fn one_or_many<'i, 't>(item: &'i Item<'t>) -> &'i [Item<'t>] {
    match item.get_ref() {
        DeValue::Array(items) => items,
        _ => std::slice::from_ref(item),
    }
}

fn in_written_order<'i, 't>(
    table: &'i DeTable<'t>,
) -> Vec<(&'i Spanned<DeString<'t>>, &'i Item<'t>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

/// Equal for filters that are written alike. Equal `Filter`s can differ: `n=5` matches the text "5", and `{n: 5}` does not.
fn spelling(item: &Item<'_>) -> String {
    value(item).to_json()
}

/// A TOML value as the JSON that it stands for. A date is its text, as the time operators take it.
fn value(item: &Item<'_>) -> Value<'static> {
    match item.get_ref() {
        DeValue::String(text) => text.to_string().into(),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_or_else(|_| float(number.as_str()), Value::Int),
        DeValue::Float(number) => float(number.as_str()),
        DeValue::Boolean(truth) => Value::Bool(*truth),
        DeValue::Datetime(date) => date.to_string().into(),
        DeValue::Array(items) => items.iter().map(value).collect(),
        DeValue::Table(table) => {
            let member = |(key, item): (&Spanned<DeString<'_>>, _)| {
                (key.get_ref().to_string().into(), value(item))
            };
            Value::Object(in_written_order(table).into_iter().map(member).collect())
        }
    }
}

fn float(digits: &str) -> Value<'static> {
    digits.parse().unwrap_or(f64::NAN).into()
}
