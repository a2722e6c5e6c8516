//! A schedule as a graph that can be rewired in place.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::symmetry::{MAX_ORDER, SymmetryGroup};
use crate::schedule::builder::{ElementKey, input_keys};
use crate::schedule::steps::{Schedule, Steps, Value};

/// A circuit with fewer gates than this looks for every split of a new vertex. In a larger one,
/// that time is better spent on further moves.
const FIND_SPLITS_BELOW: usize = 450;

/// The number of an input or a gate. The inputs come first, and the numbers of dropped gates are
/// used again.
pub(super) type Vertex = u32;

/// What a circuit knows of one vertex. The fields from `operands` on are valid only at the head of
/// an orbit.
#[derive(Clone, Default)]
pub(super) struct VertexData {
    key: ElementKey,
    /// The position of this vertex in `Circuit::live`.
    place: u32,
    /// The first vertex of the orbit that has the same value as this one. Only that vertex is live.
    canonical: Vertex,
    /// The two vertices that this gate adds.
    pub operands: [Vertex; 2],
    /// The number of gates and outputs that read the orbit.
    pub uses: u32,
    /// The number of live vertices in the orbit.
    pub size: u16,
    /// A depth allotted to this vertex, if the circuit's depth is bounded. It is more than that of
    /// either operand.
    pub depth: u16,
    /// The number of the last check for a cycle that reached this vertex.
    pub visited: u64,
    /// The known pairs of vertices that add up to this one, even those that are computed from it.
    splits: Vec<[Vertex; 2]>,
}

/// The load on one orbit, as `loads.rs` defines it.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    /// What the orbit's readers put on it.
    pub taken: u64,
    /// What it has passed on to each operand. For an input, this is what it has above the limit.
    pub passed: u64,
}

/// The loads of a circuit that is the transpose of a schedule whose depth is bounded.
#[derive(Default)]
pub(super) struct Loads {
    /// The most that an input should have. Any other circuit has `None`, and keeps no loads.
    pub limit: Option<u64>,
    pub by_head: Vec<Load>,
    /// What all inputs together have above the limit.
    pub excess: u64,
    /// Whether a move is made only if it lowers the excess.
    pub must_fall: bool,
}

/// The number of a circuit's inputs, and the constraints on it.
#[derive(Clone, Copy)]
pub(super) struct Bounds<'a> {
    pub inputs: usize,
    /// The group to keep, and the number of the first input in that group's permutations.
    pub symmetry: Option<(&'a SymmetryGroup, usize)>,
    /// Whether each gate is held to the depth that is allotted to it.
    pub is_levelled: bool,
    /// Whether to look for every split of a new vertex, which takes a pass over all the others. A
    /// symmetric circuit must do so.
    pub finds_splits: bool,
}

impl Bounds<'_> {
    /// The bounds for the circuit of `schedule`, with no symmetry.
    pub fn of(schedule: &Schedule, is_levelled: bool) -> Self {
        let finds_splits = schedule.xors() < FIND_SPLITS_BELOW;
        Self { inputs: schedule.columns(), symmetry: None, is_levelled, finds_splits }
    }

    /// The work of building a circuit of `gates`.
    pub fn work(&self, gates: usize) -> u64 {
        let vertices = self.inputs + gates;
        // A large circuit does not fit the caches.
        let each = 300 + if self.finds_splits { vertices } else { (vertices / 100).min(1200) };
        (vertices * each) as u64 + 1
    }
}

/// A graph of XOR gates. No two live vertices have the same value, none is zero, and each gate has
/// a use.
///
/// If the circuit is `SYMMETRIC`, each vertex comes with its *orbit* of images under a group, and
/// they are rewired together. An orbit has consecutive numbers, and its first vertex is its *head*.
/// The low bits of a vertex's number name the element of the group that takes the head to it.
/// Without a symmetry, each vertex is the head of an orbit of one.
pub(super) struct Circuit<const SYMMETRIC: bool> {
    inputs: Vec<Vertex>,
    first_gate: Vertex,
    /// The number of elements in the group.
    pub order: usize,
    /// The low bits of a vertex's number, which name an element of the group.
    mask: Vertex,
    /// The group's multiplication table.
    products: [[u8; MAX_ORDER]; MAX_ORDER],
    inverses: [u8; MAX_ORDER],
    pub is_levelled: bool,
    pub loads: Loads,
    finds_splits: bool,
    pub vertices: Vec<VertexData>,
    /// The heads of dropped orbits, whose numbers can be used again.
    free: Vec<Vertex>,
    /// The vertices of the circuit: the inputs, and then the gates in no order.
    pub live: Vec<Vertex>,
    /// The *tag* of each vertex in `live`, which is the low bits of its key.
    tags: Vec<u32>,
    /// For each tag, how many vertices have it. Most sums are not vertices, and a zero here says so
    /// without a look-up in `by_key`.
    tagged: Vec<u8>,
    by_key: FxHashMap<ElementKey, Vertex>,
    pub outputs: Vec<Option<Vertex>>,
    /// The gates that the change under way has left with no use.
    pub unused: Vec<Vertex>,
    /// Scratch space for walks over the graph.
    pub stack: Vec<Vertex>,
    /// The number of checks for a cycle so far.
    pub visits: u64,
    /// The work done, in the units of a budget. The caller resets it.
    pub work: usize,
}

impl<const SYMMETRIC: bool> Circuit<SYMMETRIC> {
    /// The circuit of `steps`. They need not have the symmetry: their images are added.
    pub fn new(steps: &Steps, bounds: Bounds<'_>) -> Self {
        let group = bounds.symmetry.map(|(group, _)| group);
        let order = group.map_or(1, SymmetryGroup::order);
        let products = group.map(SymmetryGroup::products).unwrap_or_default();
        let vertices = bounds.inputs + steps.steps.len();
        let tags = (vertices * if vertices < 1 << 15 { 128 } else { 8 }).next_power_of_two();
        let mut circuit = Self {
            inputs: Vec::new(),
            first_gate: Vertex::MAX,
            order,
            mask: order.next_power_of_two() as Vertex - 1,
            products,
            inverses: products.map(|row| row.iter().position(|&it| it == 0).unwrap_or(0) as u8),
            is_levelled: bounds.is_levelled,
            loads: Loads::default(),
            finds_splits: bounds.finds_splits,
            vertices: Vec::new(),
            free: Vec::new(),
            live: Vec::new(),
            tags: Vec::new(),
            tagged: vec![0; tags],
            by_key: FxHashMap::default(),
            outputs: Vec::new(),
            unused: Vec::new(),
            stack: Vec::new(),
            visits: 0,
            work: tags / 16,
        };
        let keys = input_keys(bounds.inputs);
        for (input, key) in keys.iter().enumerate() {
            let image = |g: usize| match bounds.symmetry {
                Some((group, first)) => group.image(g, first + input) - first,
                None => input,
            };
            let known = circuit.by_key.get(key).copied();
            let vertex = known.unwrap_or_else(|| circuit.insert_orbit(|_, g| keys[image(g)]));
            circuit.inputs.push(vertex);
        }
        circuit.first_gate = circuit.vertices.len() as Vertex;
        let mut vertices = circuit.inputs.iter().copied().map(Some).collect_vec();
        for &step in &steps.steps {
            let [a, b] = step.map(|value| vertices[value as usize]);
            let sum = circuit.sum(a, b);
            // The same value may have been made before, but deeper.
            if let (Some(sum), Some(a), Some(b), true) = (sum, a, b, bounds.is_levelled)
                && circuit.depth_of_sum([a, b]) < circuit.head(sum).depth
            {
                circuit.set_operands(sum, [a, b]);
                circuit.note_operands(circuit.head_of(sum));
                circuit.head_mut(sum).depth = circuit.depth_of_sum([a, b]);
            }
            vertices.push(sum);
        }
        circuit.outputs = steps.outputs.iter().map(|value| vertices[(*value)? as usize]).collect();
        circuit.outputs.clone().into_iter().flatten().for_each(|vertex| circuit.acquire(vertex));
        let gates = (circuit.first_gate..circuit.vertices.len() as Vertex)
            .step_by(circuit.mask as usize + 1);
        circuit.unused = gates.filter(|&gate| circuit.head(gate).uses == 0).collect();
        circuit.drop_unused();
        circuit
    }

    #[inline]
    pub fn head_of(&self, vertex: Vertex) -> Vertex {
        if SYMMETRIC { vertex & !self.mask } else { vertex }
    }

    #[inline]
    pub fn head(&self, vertex: Vertex) -> &VertexData {
        &self.vertices[self.head_of(vertex) as usize]
    }

    #[inline]
    pub fn head_mut(&mut self, vertex: Vertex) -> &mut VertexData {
        let head = self.head_of(vertex);
        &mut self.vertices[head as usize]
    }

    #[inline]
    fn key(&self, vertex: Vertex) -> ElementKey {
        self.vertices[vertex as usize].key
    }

    /// The vertex that the group's `element` takes `vertex` to.
    #[inline]
    fn image(&self, element: usize, vertex: Vertex) -> Vertex {
        if !SYMMETRIC {
            return vertex;
        }
        let product = self.products[element % MAX_ORDER][(vertex & self.mask) as usize % MAX_ORDER];
        self.vertices[(self.head_of(vertex) | Vertex::from(product)) as usize].canonical
    }

    /// The image of `pair` under the element of the group that takes the head of `vertex` to
    /// `vertex`.
    #[inline]
    fn head_to_vertex(&self, vertex: Vertex, pair: [Vertex; 2]) -> [Vertex; 2] {
        pair.map(|member| self.image((vertex & self.mask) as usize, member))
    }

    /// The image of `pair` under the element of the group that takes `vertex` to its head.
    #[inline]
    fn vertex_to_head(&self, vertex: Vertex, pair: [Vertex; 2]) -> [Vertex; 2] {
        self.head_to_vertex(self.inverses[(vertex & self.mask) as usize].into(), pair)
    }

    #[inline]
    pub fn gates(&self) -> &[Vertex] {
        &self.live[self.inputs.len()..]
    }

    #[inline]
    pub fn is_gate(&self, vertex: Vertex) -> bool {
        vertex >= self.first_gate
    }

    #[inline]
    pub fn operands(&self, gate: Vertex) -> [Vertex; 2] {
        self.head_to_vertex(gate, self.head(gate).operands)
    }

    fn set_operands(&mut self, gate: Vertex, operands: [Vertex; 2]) {
        self.head_mut(gate).operands = self.vertex_to_head(gate, operands);
    }

    /// One of the known splits of `vertex`, picked by the random byte `draw`.
    #[inline]
    pub fn split(&self, vertex: Vertex, draw: u8) -> [Vertex; 2] {
        let splits = &self.head(vertex).splits;
        self.head_to_vertex(vertex, splits[(usize::from(draw) * splits.len()) >> 8])
    }

    #[inline]
    fn tag(&self, key: ElementKey) -> u32 {
        key as u32 & (self.tagged.len() - 1) as u32
    }

    /// The vertex that equals `a + b`, if there is one.
    #[inline]
    pub fn find_sum(&self, a: Vertex, b: Vertex) -> Option<Vertex> {
        let key = self.key(a) ^ self.key(b);
        (self.tagged[self.tag(key) as usize] != 0).then(|| self.by_key.get(&key).copied())?
    }

    /// The vertex for `a + b`, where `None` is zero. If the vertex is new, it has no use yet.
    pub fn sum(&mut self, a: Option<Vertex>, b: Option<Vertex>) -> Option<Vertex> {
        let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
        (a != b).then(|| self.find_sum(a, b).unwrap_or_else(|| self.insert([a, b])))
    }

    /// The key of the image of `a + b` under the group's `element`.
    #[inline]
    pub fn key_of_image(&self, element: usize, [a, b]: [Vertex; 2]) -> ElementKey {
        self.key(self.image(element, a)) ^ self.key(self.image(element, b))
    }

    #[inline]
    pub fn depth_of_sum(&self, [a, b]: [Vertex; 2]) -> u16 {
        self.head(a).depth.max(self.head(b).depth).saturating_add(1)
    }

    /// Adds a gate on `operands`, with its orbit. The caller accounts for the uses.
    pub fn insert(&mut self, operands: [Vertex; 2]) -> Vertex {
        let gate = self.insert_orbit(|circuit, element| circuit.key_of_image(element, operands));
        self.head_mut(gate).operands = operands;
        self.head_mut(gate).depth = self.depth_of_sum(operands);
        self.note_operands(gate);
        gate
    }

    /// Adds an orbit, and returns its head. `key_of` gives the key of the head's image under each
    /// element of the group.
    fn insert_orbit(&mut self, key_of: impl Fn(&Self, usize) -> ElementKey) -> Vertex {
        let head = self.free.pop().unwrap_or_else(|| {
            let head = self.vertices.len();
            self.vertices.resize(head + self.mask as usize + 1, VertexData::default());
            head as Vertex
        });
        let before = self.live.len();
        for (element, vertex) in (0..if SYMMETRIC { self.order } else { 1 }).zip(head..) {
            let (key, place) = (key_of(self, element), self.live.len() as u32);
            let (canonical, tag) = (*self.by_key.entry(key).or_insert(vertex), self.tag(key));
            let data = &mut self.vertices[vertex as usize];
            (data.key, data.place, data.canonical) = (key, place, canonical);
            if canonical == vertex {
                self.live.push(vertex);
                self.tags.push(tag);
                self.tagged[tag as usize] = self.tagged[tag as usize].wrapping_add(1);
            }
        }
        let size = (self.live.len() - before) as u16;
        let data = self.head_mut(head);
        (data.uses, data.size, data.depth) = (0, size, 0);
        self.work += 130 + 30 * (self.order - 1);
        if self.finds_splits {
            self.find_splits(head);
        }
        head
    }

    /// Calls `found` with each pair of vertices whose sum has `key`.
    #[inline]
    fn each_pair_with_sum(&self, key: ElementKey, mut found: impl FnMut([Vertex; 2])) {
        let (tag, mask) = (self.tag(key), self.tagged.len() - 1);
        let taken = |other: &u32| self.tagged[(tag ^ other) as usize & mask];
        for (tags, vertices) in self.tags.chunks(8).zip(self.live.chunks(8)) {
            if tags.iter().fold(0, |any, other| any | taken(other)) == 0 {
                continue;
            }
            for (_, &a) in tags.iter().zip(vertices).filter(|(other, _)| taken(other) != 0) {
                let b = self.by_key.get(&(key ^ self.key(a)));
                b.filter(|&&b| a < b).into_iter().for_each(|&b| found([a, b]));
            }
        }
    }

    /// Two vertices other than `gate` and `term` that add up to `gate + term`.
    pub fn two_more_terms(&mut self, gate: Vertex, term: Vertex) -> Option<[Vertex; 2]> {
        let mut terms = None;
        self.work += self.live.len();
        self.each_pair_with_sum(self.key(gate) ^ self.key(term), |pair| {
            terms = terms.or((!pair.contains(&gate)).then_some(pair));
        });
        terms
    }

    /// Records every split of the new vertex `head`, and the splits of other vertices that it is
    /// in.
    fn find_splits(&mut self, head: Vertex) {
        let mut splits = std::mem::take(&mut self.head_mut(head).splits);
        self.each_pair_with_sum(self.key(head), |pair| splits.push(pair));
        for (own, other) in splits.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
            let pair = self.vertex_to_head(own, [head, other]);
            self.head_mut(own).splits.push(pair);
        }
        self.work += 2 * self.live.len() / 3 + 30 * splits.len();
        self.head_mut(head).splits = splits;
    }

    /// Records the three splits that `gate` and its operands give one another. A circuit that does
    /// not look for splits knows only these.
    #[inline]
    pub fn note_operands(&mut self, gate: Vertex) {
        let [a, b] = self.head(gate).operands;
        if !self.finds_splits && !self.head(gate).splits.iter().any(|split| split.contains(&a)) {
            for (own, others) in [(gate, [a, b]), (a, [gate, b]), (b, [gate, a])] {
                self.head_mut(own).splits.push(others);
            }
            self.work += 60;
        }
    }

    /// Removes the gates in `unused`, with their orbits and every split that has one of them.
    pub fn drop_unused(&mut self) {
        while let Some(gate) = self.unused.pop() {
            let mask = if SYMMETRIC { !self.mask } else { Vertex::MAX };
            while let Some(pair) = self.head_mut(gate).splits.pop() {
                for other in pair.into_iter().filter(|other| other & mask != gate) {
                    let splits = &mut self.head_mut(other).splits;
                    let has_it = |pair: &[Vertex; 2]| pair.iter().any(|it| it & mask == gate);
                    // Under a group, `other` may have several splits with the gate's orbit.
                    if SYMMETRIC {
                        splits.retain(|pair| !has_it(pair));
                    } else if let Some(index) = splits.iter().position(has_it) {
                        splits.swap_remove(index);
                    }
                }
            }
            for vertex in (gate..).take(if SYMMETRIC { self.order } else { 1 }) {
                let VertexData { key, place, canonical, .. } = self.vertices[vertex as usize];
                if canonical != vertex {
                    continue;
                }
                let tag = self.tags.swap_remove(place as usize) as usize;
                self.tagged[tag] = self.tagged[tag].wrapping_sub(1);
                self.live.swap_remove(place as usize);
                if let Some(&moved) = self.live.get(place as usize) {
                    self.vertices[moved as usize].place = place;
                }
                self.by_key.remove(&key);
            }
            self.free.push(gate);
        }
    }

    /// Adds a use of `vertex`. If it is a gate that had none, its operands gain a use too.
    #[inline]
    pub fn acquire(&mut self, vertex: Vertex) {
        self.head_mut(vertex).uses += 1;
        if self.head(vertex).uses == 1 && self.is_gate(vertex) {
            self.pass_down(vertex, 1);
        }
    }

    /// Takes away a use of `vertex`. If it is a gate that is left with none, its operands lose a
    /// use too.
    #[inline]
    pub fn release(&mut self, vertex: Vertex) {
        self.head_mut(vertex).uses -= 1;
        if self.head(vertex).uses == 0 && self.is_gate(vertex) {
            self.pass_down(vertex, -1);
        }
    }

    /// Adds `change` to the uses of the operands of `gate`, and goes on through each gate that
    /// gains its first use or loses its last.
    fn pass_down(&mut self, gate: Vertex, change: i32) {
        let mut next = Some(gate);
        while let Some(gate) = next.take().or_else(|| self.stack.pop()) {
            if change < 0 {
                self.unused.push(self.head_of(gate));
            }
            for operand in self.head(gate).operands {
                let uses = &mut self.head_mut(operand).uses;
                *uses = uses.wrapping_add_signed(change);
                if *uses == u32::from(change > 0) && self.is_gate(operand) {
                    self.stack.push(operand);
                }
            }
        }
    }

    /// The gates in an order that computes each after its operands.
    pub fn to_steps(&self) -> Steps {
        let mut values: Vec<Option<Value>> = vec![None; self.vertices.len()];
        (0..).zip(&self.inputs).for_each(|(value, &input)| values[input as usize] = Some(value));
        let mut steps = Steps::default();
        let mut stack: Vec<Vertex> = self.outputs.iter().rev().flatten().copied().collect();
        while let Some(&vertex) = stack.last() {
            let operands = self.operands(vertex);
            if values[vertex as usize].is_some() {
                stack.pop();
            } else if let Some(&missing) = operands.iter().find(|&&o| values[o as usize].is_none())
            {
                stack.push(missing);
            } else {
                let [a, b] = operands.map(|operand| values[operand as usize]);
                values[vertex as usize] = steps.add(self.inputs.len(), a, b);
            }
        }
        steps.outputs = self.outputs.iter().map(|vertex| values[(*vertex)? as usize]).collect();
        steps
    }
}
