//! The building blocks of the feed's encoding, which is part of the store's format.
//!
//! It does not use the types' serde forms, which may change with any release and spell times out. A number takes seven
//! bits to a byte, lowest first, with the top bit set on all bytes but the last; a signed one is first doubled, and
//! inverted if negative. A time is the nanoseconds from a base. A list is its length and its items, and an option is a
//! list of at most one.

use std::sync::Arc;

use jiff::Timestamp;

pub struct Encoder {
    pub bytes: Vec<u8>,
    /// In nanoseconds since 1970.
    pub base: i64,
}

pub struct Decoder<'a> {
    pub bytes: &'a [u8],
    pub base: i64,
}

pub trait Codec: Sized {
    fn put(&self, out: &mut Encoder);
    /// `None` if the bytes are no such value.
    fn take(from: &mut Decoder<'_>) -> Option<Self>;
}

pub fn encode(value: &impl Codec, base: i64) -> Vec<u8> {
    let mut out = Encoder { bytes: Vec::with_capacity(256), base };
    value.put(&mut out);
    out.bytes
}

pub fn decode<T: Codec>(bytes: &[u8], base: i64) -> Option<T> {
    let mut from = Decoder { bytes, base };
    T::take(&mut from).filter(|_| from.bytes.is_empty())
}

impl Encoder {
    fn unsigned(&mut self, mut number: u128) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    fn signed(&mut self, number: i128) {
        self.unsigned(((number << 1) ^ (number >> 127)) as u128);
    }

    pub fn list<T: Codec>(&mut self, items: &[T]) {
        self.unsigned(items.len() as u128);
        items.iter().for_each(|item| item.put(self));
    }
}

impl Decoder<'_> {
    fn unsigned(&mut self) -> Option<u128> {
        let mut number = 0;
        for shift in (0..u128::BITS).step_by(7) {
            let byte = u8::take(self)?;
            number |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn signed(&mut self) -> Option<i128> {
        self.unsigned().map(|number| (number >> 1) as i128 ^ -((number & 1) as i128))
    }
}

/// Implements [`Codec`] by an expression for each direction.
macro_rules! codec {
    ($($type:ty: |$value:ident, $out:ident| $put:expr, |$from:ident| $take:expr;)*) => {$(
        impl Codec for $type {
            fn put(&self, $out: &mut Encoder) {
                let $value = self;
                $put
            }

            fn take($from: &mut Decoder<'_>) -> Option<Self> {
                $take
            }
        }
    )*};
}
pub(super) use codec;

codec! {
    u8: |byte, out| out.bytes.push(*byte), |from| from.bytes.split_off_first().copied();
    bool: |flag, out| u8::from(*flag).put(out), |from| u8::take(from).filter(|byte| *byte < 2).map(|byte| byte == 1);
    u32: |number, out| out.unsigned((*number).into()), |from| from.unsigned()?.try_into().ok();
    u64: |number, out| out.unsigned((*number).into()), |from| from.unsigned()?.try_into().ok();
    i64: |number, out| out.signed((*number).into()), |from| from.signed()?.try_into().ok();
    String: |text, out| out.list(text.as_bytes()), |from| Self::from_utf8(Vec::take(from)?).ok();
    [u8; 32]: |bytes, out| out.bytes.extend(bytes), |from| from.bytes.split_off(..32)?.try_into().ok();
    Timestamp: |time, out| out.signed(time.as_nanosecond() - i128::from(out.base)),
        |from| Self::from_nanosecond(from.signed()?.checked_add(from.base.into())?).ok();
}

impl<T: Codec> Codec for Vec<T> {
    fn put(&self, out: &mut Encoder) {
        out.list(self);
    }

    fn take(from: &mut Decoder<'_>) -> Option<Self> {
        (0..from.unsigned()?).map(|_| T::take(from)).collect()
    }
}

impl<T: Codec> Codec for Option<T> {
    fn put(&self, out: &mut Encoder) {
        out.list(self.as_slice());
    }

    fn take(from: &mut Decoder<'_>) -> Option<Self> {
        if bool::take(from)? { T::take(from).map(Some) } else { Some(None) }
    }
}

impl<T: Codec> Codec for Arc<T> {
    fn put(&self, out: &mut Encoder) {
        T::put(self, out);
    }

    fn take(from: &mut Decoder<'_>) -> Option<Self> {
        T::take(from).map(Arc::new)
    }
}
