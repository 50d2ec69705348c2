//! Statements with their values, in a form that the journal can keep.

use jiff::Timestamp;
use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, ToSql};
use serde::{Deserialize, Serialize};

use super::job::JobId;
use super::name::Name;
use super::node::{Actor, Inode, NodeId};
use crate::acl::{HolderId, HolderKind};

/// The order of the variants is part of the journal's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Null,
    Integer(i64),
    Text(String),
    Bytes(Vec<u8>),
}

/// A statement that changes the database. Run again on the same state, it must do the same.
#[derive(Debug)]
pub struct Statement {
    pub sql: &'static str,
    pub values: Vec<Value>,
    /// The node whose whole row this writes or removes, so that only the last such statement need be run.
    pub row: Option<NodeId>,
}

impl Statement {
    pub fn parts(&self) -> (&str, &[Value]) {
        (self.sql, &self.values)
    }
}

/// A row of a query's answer, from either engine.
pub enum Row<'a> {
    Local(&'a rusqlite::Row<'a>),
    Shared(&'a [Value]),
}

impl Row<'_> {
    pub fn get<T: FromSql>(&self, column: usize) -> rusqlite::Result<T> {
        let values = match self {
            Self::Local(row) => return row.get(column),
            Self::Shared(values) => values,
        };
        Ok(T::column_result(match values.get(column).ok_or(FromSqlError::InvalidType)? {
            Value::Null => ValueRef::Null,
            Value::Integer(number) => ValueRef::Integer(*number),
            Value::Text(text) => ValueRef::Text(text.as_bytes()),
            Value::Bytes(bytes) => ValueRef::Blob(bytes),
        })?)
    }
}

impl FromSql for Value {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        match value {
            ValueRef::Null => Ok(Self::Null),
            ValueRef::Integer(number) => Ok(Self::Integer(number)),
            ValueRef::Blob(bytes) => Ok(bytes.into()),
            other => other.as_str().map(Self::from),
        }
    }
}

pub fn run(connection: &Connection, sql: &str, values: &[Value]) -> rusqlite::Result<usize> {
    connection.prepare_cached(sql)?.execute(rusqlite::params_from_iter(values))
}

/// The values for a statement's `?1`, `?2` and so on.
macro_rules! values {
    ($($value:expr),* $(,)?) => { Vec::<$crate::catalog::statement::Value>::from([$($crate::catalog::statement::Value::from($value)),*]) };
}
pub(super) use values;

/// Times before 1678 or after 2262 become the nearest that fits.
pub fn nanoseconds(time: Timestamp) -> i64 {
    time.as_nanosecond().clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

pub fn time(row: &Row<'_>, column: usize) -> rusqlite::Result<Timestamp> {
    optional_time(row, column)?.ok_or_else(|| FromSqlError::InvalidType.into())
}

pub fn optional_time(row: &Row<'_>, column: usize) -> rusqlite::Result<Option<Timestamp>> {
    let nanoseconds: Option<i64> = row.get(column)?;
    Ok(nanoseconds.and_then(|nanoseconds| Timestamp::from_nanosecond(nanoseconds.into()).ok()))
}

impl ToSql for Value {
    fn to_sql(&self, parameter: Assign) -> rusqlite::Result<()> {
        match self {
            Self::Null => parameter.assign_null(),
            Self::Integer(number) => parameter.assign_int(*number),
            Self::Text(text) => parameter.assign_transient_text(text),
            Self::Bytes(bytes) => parameter.assign_transient_blob(bytes),
        }
    }
}

macro_rules! into_value {
    ($($from:ty: $value:ident => $into:expr;)*) => {$(
        impl From<$from> for Value {
            fn from($value: $from) -> Self {
                $into
            }
        }
    )*};
}

into_value! {
    i64: number => Self::Integer(number);
    u32: number => Self::Integer(number.into());
    u64: number => Self::Integer(number as i64);
    bool: flag => Self::Integer(flag.into());
    &str: text => Self::Text(text.to_owned());
    String: text => Self::Text(text);
    &[u8]: bytes => Self::Bytes(bytes.to_vec());
    Vec<u8>: bytes => Self::Bytes(bytes);
    &Name: name => name.as_bytes().into();
    HolderKind: kind => kind.word().into();
    crate::content::BlobId: blob => Self::Integer(blob.0);
    Timestamp: time => Self::Integer(nanoseconds(time));
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

macro_rules! id_columns {
    ($($id:ident),*) => {$(
        into_value! { $id: id => Self::Integer(id.0); }

        impl FromSql for $id {
            fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
                value.as_i64().map(Self)
            }
        }
    )*};
}

id_columns!(NodeId, Inode, HolderId, Actor, JobId);

impl FromSql for Name {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_blob().map(Self::from)
    }
}

impl FromSql for HolderKind {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Self::from_word(value.as_str()?).ok_or(FromSqlError::InvalidType)
    }
}
