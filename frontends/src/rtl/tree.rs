//! The elaborated design as slang prints it: JSON, in which symbols refer to each other by address.

use std::borrow::Cow;
use std::fmt;
use std::ops::Index;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// A value that borrows its strings, since the text of a processor takes tens of megabytes.
#[derive(Debug)]
pub enum Node<'a> {
    /// What a missing field reads as.
    Absent,
    Flag(bool),
    Number(u64),
    Text(Cow<'a, str>),
    List(Box<[Node<'a>]>),
    Object(Box<[(&'a str, Node<'a>)]>),
}

pub type Tree<'a> = &'a Node<'a>;

impl<'a> Index<&str> for Node<'a> {
    type Output = Self;

    fn index(&self, key: &str) -> &Self {
        let Self::Object(fields) = self else { return &Self::Absent };
        fields.iter().find(|(name, _)| *name == key).map_or(&Self::Absent, |(_, value)| value)
    }
}

impl<'a> Node<'a> {
    /// The value that `text` starts with.
    pub fn parse(text: &'a str) -> serde_json::Result<Self> {
        let mut reader = serde_json::Deserializer::from_str(text);
        reader.disable_recursion_limit();
        Self::deserialize(&mut reader)
    }

    pub fn present(&self) -> Option<&Self> {
        Some(self).filter(|node| !matches!(node, Self::Absent))
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Self::Flag(true))
    }

    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }

    pub fn list(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn number(&self) -> u64 {
        if let Self::Number(number) = self { *number } else { 0 }
    }

    pub fn kind(&self) -> &str {
        self["kind"].text()
    }

    pub fn name(&self) -> &str {
        self["name"].text()
    }

    pub fn members(&self) -> &[Self] {
        self["members"].list()
    }

    /// The address of a symbol.
    pub fn address(&self) -> u64 {
        self["addr"].number()
    }

    /// The address and the name in a reference to a symbol. A built-in has only a name, and the address 0.
    pub fn link(&self) -> (u64, &str) {
        let parts =
            self.text().split_once(' ').and_then(|(address, name)| Some((address.parse().ok()?, name)));
        parts.unwrap_or((0, self.text()))
    }

    pub fn has_attribute(&self, name: &str) -> bool {
        self["attributes"].list().iter().any(|attribute| attribute.name() == name)
    }

    /// Shows `visit` each object in it, parents first.
    pub fn walk(&'a self, visit: &mut impl FnMut(Tree<'a>)) {
        match self {
            Self::List(items) => items.iter().for_each(|item| item.walk(visit)),
            Self::Object(fields) => {
                visit(self);
                fields.iter().for_each(|(_, value)| value.walk(visit));
            }
            _ => {}
        }
    }
}

impl<'de> Deserialize<'de> for Node<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Builder)
    }
}

struct Builder;

impl<'de> Visitor<'de> for Builder {
    type Value = Node<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a part of slang's tree")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Node<'de>, E> {
        Ok(Node::Flag(flag))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Node<'de>, E> {
        Ok(Node::Number(number))
    }

    // The numbers that matter are also printed as constants.
    fn visit_i64<E>(self, _: i64) -> Result<Node<'de>, E> {
        Ok(Node::Absent)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Node<'de>, E> {
        Ok(Node::Absent)
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Node<'de>, E> {
        Ok(Node::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node<'de>, E> {
        Ok(Node::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node<'de>, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Node<'de>, A::Error> {
        std::iter::from_fn(|| fields.next_entry().transpose()).collect::<Result<_, _>>().map(Node::Object)
    }
}
