//! The objects that JavaScript holds by their index.

use crate::failure::{Failure, Outcome};
use crate::wire::Reader;
use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Default)]
struct Objects {
    slots: Vec<Option<Rc<dyn Any>>>,
    vacant: Vec<usize>,
}

thread_local! {
    static OBJECTS: RefCell<Objects> = RefCell::default();
}

pub fn add(object: impl Any) -> usize {
    OBJECTS.with_borrow_mut(|Objects { slots, vacant }| {
        let index = vacant.pop().unwrap_or(slots.len());
        slots.resize(slots.len().max(index + 1), None);
        slots[index] = Some(Rc::new(object));
        index
    })
}

pub fn free(index: usize) {
    let object = OBJECTS.with_borrow_mut(|Objects { slots, vacant }| {
        vacant.push(index);
        slots[index].take()
    });
    drop(object);
}

/// The object that the request names next. It lasts through the request, even if a callback frees it.
pub fn get<T: Any>(request: &mut Reader) -> Outcome<Rc<T>> {
    let object = OBJECTS.with_borrow(|objects| objects.slots.get(request.count())?.clone());
    object.and_then(|it| it.downcast().ok()).ok_or_else(|| Failure::Call("this object has been freed".into()))
}

/// The same for one that the request changes, which was added in a `RefCell`.
pub fn change<T: Any>(request: &mut Reader, work: impl FnOnce(&mut T, &mut Reader) -> Outcome) -> Outcome {
    let object = get::<RefCell<T>>(request)?;
    let is_busy = |_| Failure::Call("this object is at work, so a function that it calls cannot use it".into());
    work(&mut *object.try_borrow_mut().map_err(is_busy)?, request)
}
