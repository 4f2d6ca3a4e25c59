//! A growing array that is cloned in constant time.

use triomphe::Arc;

/// The items in a page. No slice may be longer.
pub const PAGE: usize = 64;
/// The pages in a chunk.
const CHUNK: usize = 64;

type Page<T> = Arc<Vec<T>>;
type Chunk<T> = Arc<[Option<Page<T>>; CHUNK]>;

/// While nothing shares it, this is a plain vector. After a clone, each side writes to copies of
/// single pages, which lie over the shared vector.
pub struct Paged<T> {
    base: Arc<Vec<T>>,
    overlay: Vec<Option<Chunk<T>>>,
    len: usize,
    copied_pages: usize,
}

/// Memory, in bytes.
#[derive(Clone, Copy)]
pub struct Size {
    pub contents: usize,
    /// This counts a copied page and the shared one below it.
    pub footprint: usize,
}

impl Size {
    pub fn of(bytes: usize) -> Size {
        Size {
            contents: bytes,
            footprint: bytes,
        }
    }
}

impl std::ops::Add for Size {
    type Output = Size;

    fn add(self, other: Size) -> Size {
        Size {
            contents: self.contents + other.contents,
            footprint: self.footprint + other.footprint,
        }
    }
}

impl<T> Clone for Paged<T> {
    fn clone(&self) -> Self {
        Paged {
            base: self.base.clone(),
            overlay: self.overlay.clone(),
            len: self.len,
            copied_pages: self.copied_pages,
        }
    }
}

impl<T> Default for Paged<T> {
    fn default() -> Self {
        Paged::from(Vec::new())
    }
}

impl<T> From<Vec<T>> for Paged<T> {
    fn from(items: Vec<T>) -> Self {
        Paged {
            len: items.len(),
            base: Arc::new(items),
            overlay: Vec::new(),
            copied_pages: 0,
        }
    }
}

/// Makes room in a full vector. One of middling size goes straight to a block that allocators take
/// from the system. Such a block grows in place, and its unused pages cost nothing, while each
/// smaller step would leave a used block behind.
#[cold]
fn grow<T>(items: &mut Vec<T>) {
    const MIDDLING: usize = 128 << 10;
    const LARGE: usize = 4 << 20;
    if size_of_val(&items[..]) < MIDDLING {
        items.reserve(1);
    } else {
        items.reserve(LARGE / size_of::<T>());
    }
}

impl<T: Clone> Paged<T> {
    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.len as u32
    }

    pub fn size(&self) -> Size {
        Size {
            contents: self.len * size_of::<T>(),
            footprint: (self.base.len() + self.copied_pages * PAGE) * size_of::<T>(),
        }
    }

    pub fn shares_base(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.base, &other.base)
    }

    #[inline(always)]
    fn copied_page(&self, page: usize) -> Option<&Page<T>> {
        self.overlay.get(page / CHUNK)?.as_ref()?[page % CHUNK].as_ref()
    }

    /// The items that [`Paged::push_slice`] has put at `start`.
    #[inline(always)]
    pub fn slice(&self, start: u32, len: usize) -> &[T] {
        let start = start as usize;
        match self.copied_page(start / PAGE) {
            Some(page) => &page[start % PAGE..][..len],
            None => &self.base[start..][..len],
        }
    }

    /// Whether writes can go straight to the vector.
    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.overlay.is_empty() && self.base.is_unique()
    }

    #[inline(never)]
    fn item_mut(&mut self, at: usize) -> &mut T {
        if self.base.is_unique() {
            self.fold_overlay();
            return &mut Arc::make_mut(&mut self.base)[at];
        }
        &mut self.page_mut(at / PAGE)[at % PAGE]
    }

    #[inline(never)]
    fn push_to_overlay(&mut self, item: T) {
        if self.base.is_unique() {
            self.fold_overlay();
            Arc::make_mut(&mut self.base).push(item);
        } else {
            self.page_mut(self.len / PAGE).push(item);
        }
    }

    /// The vector, if writes can go straight to it.
    #[inline(always)]
    pub fn plain(&mut self) -> Option<&mut Vec<T>> {
        Arc::get_mut(&mut self.base).filter(|_| self.overlay.is_empty())
    }

    /// Moves the copied pages into the vector, once the last clone that shared it has gone.
    #[cold]
    fn fold_overlay(&mut self) {
        self.copied_pages = 0;
        let base = Arc::make_mut(&mut self.base);
        for (number, chunk) in std::mem::take(&mut self.overlay).iter().enumerate() {
            for (offset, page) in chunk.iter().flat_map(|chunk| chunk.iter()).enumerate() {
                let Some(page) = page else { continue };
                let start = (number * CHUNK + offset) * PAGE;
                for (item, at) in page.iter().cloned().zip(start..) {
                    if at < base.len() {
                        base[at] = item;
                    } else {
                        base.push(item);
                    }
                }
            }
        }
    }

    fn page_mut(&mut self, page: usize) -> &mut Vec<T> {
        if self.overlay.len() <= page / CHUNK {
            self.overlay.resize(page / CHUNK + 1, None);
        }
        let chunk =
            self.overlay[page / CHUNK].get_or_insert_with(|| Arc::new([const { None }; CHUNK]));
        let copy = Arc::make_mut(chunk)[page % CHUNK].get_or_insert_with(|| {
            self.copied_pages += 1;
            let shared = self.base.get(page * PAGE..).unwrap_or_default();
            let mut items = Vec::with_capacity(PAGE);
            items.extend_from_slice(&shared[..shared.len().min(PAGE)]);
            Arc::new(items)
        });
        Arc::make_mut(copy)
    }

    /// Appends an item, and returns its position.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> u32 {
        match self.plain() {
            Some(items) => {
                if items.len() == items.capacity() {
                    grow(items);
                }
                items.push(item);
            }
            None => self.push_to_overlay(item),
        }
        self.len += 1;
        self.len() - 1
    }

    /// Appends items so that they lie in one page, and returns where they start.
    pub fn push_slice(&mut self, items: &[T]) -> u32 {
        debug_assert!(items.len() <= PAGE);
        while self.len % PAGE + items.len() > PAGE {
            self.push(items[0].clone());
        }
        let start = self.len();
        for item in items {
            self.push(item.clone());
        }
        start
    }

    /// The positions whose items may differ from those of `other`. For a clone, that is the pages
    /// that either side has written since.
    pub fn unshared(&self, other: &Self) -> Vec<u32> {
        if !self.shares_base(other) {
            return (0..self.len()).collect();
        }
        let has_chunk = |paged: &Self, chunk| matches!(paged.overlay.get(chunk), Some(Some(_)));
        let address = |paged: &Self, page| paged.copied_page(page).map(Arc::as_ptr);
        (0..self.overlay.len().max(other.overlay.len()))
            .filter(|&chunk| has_chunk(self, chunk) || has_chunk(other, chunk))
            .flat_map(|chunk| chunk * CHUNK..(chunk + 1) * CHUNK)
            .filter(|&page| address(self, page) != address(other, page))
            .flat_map(|page| page * PAGE..self.len.min((page + 1) * PAGE))
            .map(|position| position as u32)
            .collect()
    }
}

impl<T: Clone> std::ops::Index<u32> for Paged<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: u32) -> &T {
        let at = at as usize;
        match self.copied_page(at / PAGE) {
            Some(page) => &page[at % PAGE],
            None => &self.base[at],
        }
    }
}

impl<T: Clone> std::ops::IndexMut<u32> for Paged<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: u32) -> &mut T {
        let at = at as usize;
        if self.is_plain() {
            &mut Arc::get_mut(&mut self.base).expect("a plain vector is not shared")[at]
        } else {
            self.item_mut(at)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clones_behave_as_separate_vectors() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut versions = vec![(Paged::default(), Vec::new())];
        for step in 0..400_000u32 {
            let chosen = random.usize(..versions.len());
            let (paged, model) = &mut versions[chosen];
            match random.u32(..100_000) {
                0 => versions.push(versions[chosen].clone()),
                1 if chosen > 0 => drop(versions.remove(chosen - 1)),
                2..25_000 if !model.is_empty() => {
                    let at = random.usize(..model.len());
                    paged[at as u32] = step;
                    model[at] = step;
                }
                _ => {
                    assert_eq!(paged.push(step) as usize, model.len());
                    model.push(step);
                }
            }
        }
        let (first, first_model) = &versions[0];
        for (paged, model) in &versions {
            assert!((0..paged.len()).map(|at| &paged[at]).eq(model));
            let unshared = paged.unshared(first);
            for at in (0..model.len()).filter(|&at| model.get(at) != first_model.get(at)) {
                assert!(unshared.binary_search(&(at as u32)).is_ok());
            }
        }
    }
}
