//! Variables that the user gives, as `NAME[:TYPE][=VALUE]`.

use std::borrow::Cow;
use std::str::FromStr;

use exprlift::{Dialect, Type, Value};

use crate::failure::Problem;
use crate::table::cell::{Mark, Notation, plain_number};

/// A variable as it was written. The type that its value implies depends on the language.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub ty: Option<Type>,
    pub text: Option<String>,
}

impl Variable {
    /// A whole number without a type is of the type `whole`.
    pub fn given(&self, whole: Type) -> Result<Given, Problem> {
        let Self { name, ty: written, text } = self;
        let ty = written.unwrap_or_else(|| implied_type(text.as_deref().unwrap_or(""), whole));
        let parse = |text: &String| {
            let is_real = matches!(ty, Type::F32 | Type::F64);
            let plain = number(text).filter(|_| is_real);
            Value::parse(plain.as_deref().unwrap_or(text), ty).map_err(|error| {
                match (written, ty) {
                    (Some(_), _) | (_, Type::F64) => Problem::from(error).at(name),
                    (None, Type::Bool) => Problem::new("type", format!("`{text}` is not a number"))
                        .at(name)
                        .hint(format!("for text, write {name}:string={text}")),
                    (None, _) => Problem::from(error)
                        .at(name)
                        .hint(format!("give it a type, as in {name}:f64={text}")),
                }
            })
        };
        let value = text.as_ref().map(parse).transpose()?;
        Ok(Given { name: name.clone(), ty, is_weak: written.is_none(), value })
    }
}

impl FromStr for Variable {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        let (head, text) = word.split_once('=').map_or((word, None), |(a, b)| (a, Some(b)));
        let (name, ty) = head.split_once(':').map_or((head, None), |(a, b)| (a, Some(b)));
        if name.trim().is_empty() || (ty.is_none() && text.is_none()) {
            return Err("write NAME=VALUE or NAME:TYPE=VALUE".to_owned());
        }
        let ty = ty.map(Type::from_str).transpose().map_err(|error| error.to_string())?;
        Ok(Self { name: name.trim().to_owned(), ty, text: text.map(str::to_owned) })
    }
}

/// A variable with its type settled.
#[derive(Clone)]
pub struct Given {
    pub name: String,
    pub ty: Type,
    /// Whether the type was only implied, so that NumPy's rules let it yield to that of a column.
    pub is_weak: bool,
    pub value: Option<Value>,
}

impl Given {
    pub fn is_called(&self, name: &str, dialect: Dialect) -> bool {
        dialect.name_key(&self.name) == dialect.name_key(name)
    }
}

fn implied_type(text: &str, whole: Type) -> Type {
    let text = text.trim();
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    match number(text) {
        Some(_) if digits.bytes().all(|byte| byte.is_ascii_digit()) => whole,
        Some(_) => Type::F64,
        None => Type::Bool,
    }
}

/// A number may be spelled as in a table, so `1.5D3` is one.
fn number(text: &str) -> Option<Cow<'_, str>> {
    plain_number(text, Notation::Seen(Mark::Point)).ok().flatten()
}
