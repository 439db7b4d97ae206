//! Which names a formula reads before it gives them a value.

use std::collections::{HashMap, HashSet};

use super::grammar::{Form, Tree};
use super::library;
use super::statements::{self, Assignment, Declaration, Size, Specification};
use crate::dialect::Environment;
use crate::error::Result;
use crate::syntax::{Node, NodeId};

/// The names here are in lower case, except for those that are found.
struct Search<'t, 's> {
    tree: &'t Tree<'s>,
    declared: HashSet<String>,
    arrays: HashSet<String>,
    /// Only these tell `V(J) = 1` from a statement function, where the formula does not declare `V`.
    host_arrays: HashSet<String>,
    defined: HashSet<String>,
    /// The dummies and the body of each statement function that is yet to be called.
    uncalled: HashMap<String, (&'t [NodeId], NodeId)>,
    found: Vec<&'s str>,
}

pub(super) fn free_names<'s>(source: &'s str, environment: &Environment) -> Result<Vec<&'s str>> {
    let unit = statements::parse(source)?;
    let host_arrays = environment.inputs.iter().filter(|input| !input.dims.is_empty());
    let mut search = Search {
        tree: &unit.tree,
        declared: HashSet::new(),
        arrays: HashSet::new(),
        host_arrays: host_arrays.map(|input| input.name.to_ascii_lowercase()).collect(),
        defined: HashSet::new(),
        uncalled: HashMap::new(),
        found: Vec::new(),
    };
    for specification in &unit.specifications {
        if let Specification::Declaration(declaration) = specification {
            search.declare(declaration);
        }
    }
    // A statement function cannot be the last line, so that line assigns an element.
    let candidates = unit.assignments.len().saturating_sub(usize::from(unit.result.is_none()));
    let functions = unit.assignments[..candidates].iter().take_while(|&&line| search.define(line));
    let functions = functions.count();
    unit.assignments[functions..].iter().for_each(|&line| search.assign(line));
    search.read(unit.result);
    Ok(search.found)
}

impl Search<'_, '_> {
    fn key(&self, name: NodeId) -> String {
        self.tree.text(self.tree.span(name)).to_ascii_lowercase()
    }

    fn is_array(&self, key: &str) -> bool {
        self.arrays.contains(key) || self.host_arrays.contains(key)
    }

    fn declare(&mut self, declaration: &Declaration) {
        let mut dims = Vec::from_iter(&declaration.dims);
        let mut sizes = Vec::from_iter(declaration.ty.and_then(|ty| ty.size));
        for entity in &declaration.entities {
            dims.extend(&entity.dims);
            sizes.extend(entity.size);
            for size in sizes.drain(..) {
                if let Size::Bytes(node) | Size::Selector(node) = size {
                    self.read([node]);
                }
            }
            self.read(dims.drain(..).flat_map(|dim| [dim.low, Some(dim.high)]).flatten());
            self.read(entity.value);

            let key = self.tree.text(entity.name).to_ascii_lowercase();
            if !entity.dims.is_empty() || !declaration.dims.is_empty() {
                self.arrays.insert(key.clone());
            }
            self.defined.extend(entity.value.map(|_| key.clone()));
            self.declared.insert(key);
        }
    }

    /// Takes note of `line` if it is a statement function, and says whether it is.
    fn define(&mut self, line: Assignment) -> bool {
        let Some((name, dummies)) = line.as_function(self.tree) else { return false };
        let key = self.key(name);
        if self.is_array(&key) {
            return false;
        }
        self.defined.insert(key.clone());
        self.uncalled.insert(key, (dummies, line.value));
        true
    }

    fn assign(&mut self, Assignment { target, value }: Assignment) {
        let (mut name, mut positions) = (target, Vec::new());
        if let Node::Form(Form::Substring(base, ends)) = &self.tree[name] {
            positions.extend(ends.iter().flatten());
            name = *base;
        }
        let mut parents = &self.declared;
        if let Node::Call(array, subscripts) = &self.tree[name] {
            positions.splice(..0, subscripts.iter().copied());
            (name, parents) = (*array, &self.arrays);
        }
        // Assigning a part keeps the rest, which is the host's unless the formula has made the whole.
        let key = self.key(name);
        if name != target && (self.host_arrays.contains(&key) || !parents.contains(&key)) {
            self.read([name]);
        }
        self.read(positions.into_iter().chain([value]));
        self.defined.insert(key);
    }

    /// Walks expressions from left to right. A function's body is walked at its first call alone,
    /// since no later call can find fewer names defined.
    fn read(&mut self, roots: impl IntoIterator<Item = NodeId>) {
        let tree = self.tree;
        let mut scopes = vec![HashSet::new()];
        let mut pending: Vec<(NodeId, usize)> = roots.into_iter().map(|root| (root, 0)).collect();
        pending.reverse();
        while let Some((node, scope)) = pending.pop() {
            let mut children = Vec::new();
            match &tree[node] {
                Node::Name => {
                    let key = self.key(node);
                    if !scopes[scope].contains(&key) && !self.defined.contains(&key) {
                        self.found.extend(tree.name(node));
                    }
                }
                Node::Call(callee, args) => {
                    let key = self.key(*callee);
                    if let Some((dummies, body)) = self.uncalled.remove(&key) {
                        pending.push((body, scopes.len()));
                        scopes.push(dummies.iter().map(|&dummy| self.key(dummy)).collect());
                    } else if self.is_array(&key) || library::find(&key).is_none() {
                        children.push(*callee);
                    }
                    children.extend(args);
                }
                Node::Chain(first, links) => {
                    children.push(*first);
                    children.extend(links.iter().map(|link| link.operand));
                }
                Node::Form(Form::Substring(base, ends)) => {
                    children.push(*base);
                    children.extend(ends.iter().flatten());
                }
                Node::Parenthesized(inner)
                | Node::Prefix(_, inner)
                | Node::Form(Form::Kind(inner)) => {
                    children.push(*inner);
                }
                Node::Literal(_) | Node::Member(..) | Node::Form(_) => {}
            }
            pending.extend(children.into_iter().rev().map(|child| (child, scope)));
        }
    }
}
