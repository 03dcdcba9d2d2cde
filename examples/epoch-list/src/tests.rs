use depq_check::harness::{Depq, Engine, Error, Explore, Stress, Subject};

use super::List;

impl Depq for List {
    fn insert(&self, key: i64) {
        self.insert(key);
    }

    fn extract_min(&self) -> Option<i64> {
        self.pop_min()
    }

    fn extract_max(&self) -> Option<i64> {
        self.pop_max()
    }
}

fn subject() -> Subject {
    Subject::new("epoch-list", List::default)
}

#[test]
fn explored_under_shuttle() -> Result<(), Error> {
    Explore::new(subject()).generate(30)?.assert_linearizable();
    Ok(())
}

#[test]
fn explored_under_loom() -> Result<(), Error> {
    let explore = Explore::new(subject()).engine(Engine::Loom);
    explore.generate(10)?.assert_linearizable();
    Ok(())
}

#[test]
fn stressed() -> Result<(), Error> {
    let stress = Stress::new(subject()).rounds(5);
    stress.run()?.assert_linearizable();
    Ok(())
}
