//! One object's answers for all users. It holds only how they differ from those that it inherits, since a store has a
//! personal folder for each user, and whole rows for all of them would take quadratic memory.

use std::iter;
use std::rc::Rc;

/// The default is the answer 0 for everybody.
#[derive(Clone, Default)]
pub struct Cells(Option<Rc<Layer>>);

struct Layer {
    /// Users with their answers, by user.
    changes: Vec<(u32, u32)>,
    inherited: Cells,
}

impl Cells {
    pub fn answer(&self, user: usize) -> usize {
        let mut layers = iter::successors(self.0.as_deref(), |layer| layer.inherited.0.as_deref());
        let find = |Layer { changes, .. }: &Layer| {
            changes.binary_search_by_key(&user, |(user, _)| *user as usize).ok().map(|at| changes[at].1 as usize)
        };
        layers.find_map(find).unwrap_or(0)
    }

    /// `changes` has users with their new answers, by user.
    pub fn with(self, changes: &[(usize, usize)]) -> Self {
        if changes.is_empty() {
            return self;
        }
        let changes = changes.iter().map(|(user, answer)| (*user as u32, *answer as u32)).collect();
        Self(Some(Rc::new(Layer { changes, inherited: self })))
    }
}
