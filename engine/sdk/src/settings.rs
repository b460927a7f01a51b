//! Declaring settings once, as a Rust struct.

use std::path::PathBuf;

use serde_json::Value;

use crate::shape::{Setting, Shape};
use crate::{Error, Result, Time};

/// A type that a setting can have.
///
/// These are `f64`, [`Time`], `usize`, `i64`, `bool`, `String`, `PathBuf` (made absolute by the
/// engine), [`Value`] (anything, unchecked), `Option`, `Vec`, arrays, `Vec<(String, T)>` (a mapping,
/// in the order written), [`Either`], and what [`settings!`](crate::settings) and
/// [`choices!`](crate::choices) declare.
pub trait SettingValue: Sized {
    #[doc(hidden)]
    const OPTIONAL: bool = false;

    #[doc(hidden)]
    fn shape() -> Shape;

    #[doc(hidden)]
    fn from_checked(value: &Value) -> Option<Self>;

    /// Checks and reads a value as the user wrote it. For the inside of a [`Value`] setting.
    fn parse(value: &Value) -> Result<Self> {
        Self::from_checked(&Self::shape().check(value)?).ok_or_else(|| Error::new("the value does not fit its type"))
    }
}

/// A setting that can be written in two ways, such as a band's name or its edges.
#[derive(Clone, Debug, PartialEq)]
pub enum Either<A, B> {
    First(A),
    Second(B),
}

macro_rules! scalars {
    ($($type:ty: $shape:expr, $read:expr;)*) => {$(
        impl SettingValue for $type {
            fn shape() -> Shape {
                $shape
            }

            fn from_checked(value: &Value) -> Option<Self> {
                $read(value)
            }
        }
    )*};
}

scalars! {
    f64: Shape::Number { unit: String::new(), min: None, max: None }, Value::as_f64;
    Time: Shape::Number { unit: "s".into(), min: Some(0.0), max: None }, |v: &Value| v.as_f64().map(Time::from_secs);
    usize: Shape::Integer { min: Some(0.0), max: None }, |v: &Value| v.as_u64()?.try_into().ok();
    i64: Shape::Integer { min: None, max: None }, Value::as_i64;
    bool: Shape::Bool, Value::as_bool;
    String: Shape::Text, |v: &Value| v.as_str().map(String::from);
    PathBuf: Shape::Path, |v: &Value| v.as_str().map(PathBuf::from);
    Value: Shape::Any, |v: &Value| Some(v.clone());
    (): Shape::Record { fields: Vec::new() }, |_| Some(());
}

impl<T: SettingValue> SettingValue for Option<T> {
    const OPTIONAL: bool = true;

    fn shape() -> Shape {
        T::shape()
    }

    fn from_checked(value: &Value) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_checked(value).map(Some) }
    }
}

impl<T: SettingValue> SettingValue for Vec<T> {
    fn shape() -> Shape {
        Shape::List { item: Box::new(T::shape()), length: None }
    }

    fn from_checked(value: &Value) -> Option<Self> {
        value.as_array()?.iter().map(T::from_checked).collect()
    }
}

impl<T: SettingValue, const N: usize> SettingValue for [T; N] {
    fn shape() -> Shape {
        Shape::List { item: Box::new(T::shape()), length: Some(N) }
    }

    fn from_checked(value: &Value) -> Option<Self> {
        Vec::<T>::from_checked(value)?.try_into().ok()
    }
}

impl<T: SettingValue> SettingValue for Vec<(String, T)> {
    fn shape() -> Shape {
        Shape::Map { item: Box::new(T::shape()) }
    }

    fn from_checked(value: &Value) -> Option<Self> {
        value.as_object()?.iter().map(|(key, item)| Some((key.clone(), T::from_checked(item)?))).collect()
    }
}

impl<A: SettingValue, B: SettingValue> SettingValue for Either<A, B> {
    fn shape() -> Shape {
        Shape::Either { first: Box::new(A::shape()), second: Box::new(B::shape()) }
    }

    fn from_checked(value: &Value) -> Option<Self> {
        match value.get("first") {
            Some(first) => A::from_checked(first).map(Self::First),
            None => B::from_checked(value.get("second")?).map(Self::Second),
        }
    }
}

fn key_of(field: &str) -> String {
    field.trim_start_matches("r#").replace('_', "-")
}

pub fn take_field<T: SettingValue>(record: &Value, field: &str) -> Option<T> {
    T::from_checked(record.get(key_of(field))?)
}

impl Setting {
    pub fn of<T: SettingValue>(field: &str, doc: &str) -> Self {
        let help = doc.trim().to_owned();
        Self { name: key_of(field), help, shape: T::shape(), default: None, optional: T::OPTIONAL, live: false }
    }
}

/// Declares a struct of settings. A field's doc comment is its help, and `_` in its name is `-` in
/// a graph file. After `=` come any of:
///
/// - `unit("Hz")`: the unit in which the node gets the number. `Hz`, `µV`, `dB`, `dBFS`, `deg` and
///   `%` are known with their multiples; any other is taken as it is spelt. A [`Time`] needs none.
/// - `range(low, high)`, in that unit, for every number in the setting.
/// - `default(value)`, as a user would write it. Without one, only an `Option` may be left out.
/// - `live()`: a number or switch that the operator may change; see [`Node::set`](crate::Node::set).
///
/// ```
/// # use lazo_sdk::prelude::*;
/// choices! { enum Ear { Left = "left", Right = "right" } }
/// settings! {
///     struct Beep {
///         /// Where it sounds.
///         ear: Ear = default("left"),
///         /// How long it lasts.
///         length: Time = range(0.001, 10.0).default("100ms"),
///         /// Its pitches.
///         pitch_list: Vec<f64> = unit("Hz").range(20.0, 20_000.0),
///     }
/// }
/// let beep = Beep::parse(&json!({"pitch-list": "1.5kHz"}))?;
/// assert_eq!((beep.ear, beep.length, beep.pitch_list), (Ear::Left, Time::from_millis(100), vec![1500.0]));
/// assert!(Beep::parse(&json!({"pitch-list": "5Hz"})).is_err());
/// # Ok::<(), Error>(())
/// ```
#[macro_export]
macro_rules! settings {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[doc = $doc:literal])+ $field:ident: $type:ty $(= $($rule:ident($($argument:expr),*)).+)?),* $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        $vis struct $name {
            $($(#[doc = $doc])+ $vis $field: $type,)*
        }

        impl $crate::SettingValue for $name {
            fn shape() -> $crate::internal::Shape {
                $crate::internal::Shape::Record { fields: vec![$(
                    $crate::internal::Setting::of::<$type>(stringify!($field), concat!($($doc),+))
                        $($(.$rule($($argument),*))+)?
                ),*] }
            }

            fn from_checked(value: &$crate::Value) -> Option<Self> {
                Some(Self { $($field: $crate::internal::take_field(value, stringify!($field))?,)* })
            }
        }
    };
}

/// Declares an enum that a setting chooses from, with each option's spelling. `name()` gives it back.
#[macro_export]
macro_rules! choices {
    ($(#[$meta:meta])* $vis:vis enum $name:ident { $($(#[$doc:meta])* $option:ident = $text:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $vis enum $name {
            $($(#[$doc])* $option,)+
        }

        impl $name {
            /// The option as a graph file spells it.
            #[allow(dead_code)]
            $vis fn name(self) -> &'static str {
                match self {
                    $(Self::$option => $text,)+
                }
            }
        }

        impl $crate::SettingValue for $name {
            fn shape() -> $crate::internal::Shape {
                $crate::internal::Shape::Choice { options: vec![$($text.into()),+] }
            }

            fn from_checked(value: &$crate::Value) -> Option<Self> {
                match value.as_str()? {
                    $($text => Some(Self::$option),)+
                    _ => None,
                }
            }
        }
    };
}
