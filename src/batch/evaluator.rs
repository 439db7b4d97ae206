//! Evaluates one formula, block by block, on one thread.

use super::binding::Binding;
use super::column::Buffer;
use super::row_set::RowSet;
use super::settle::{Failures, LooseText, Settler, Verdicts};
use super::staging::{Block, Staging};
use super::triage::Triage;
use crate::ir::Ty;

pub(super) struct Evaluator<'a> {
    binding: &'a Binding<'a>,
    staging: Staging<'a>,
    settler: Settler<'a>,
}

impl<'a> Evaluator<'a> {
    pub fn new(binding: &'a Binding<'a>) -> Evaluator<'a> {
        Evaluator { binding, staging: Staging::new(binding), settler: Settler::new(binding) }
    }

    /// Evaluates a block, but for the rows that a filter has `dropped`. `buffers` are those of the batch's
    /// outputs, if it has any. A filter may read them, for an input that is in place, but never writes them.
    pub fn evaluate(
        &mut self,
        triage: &mut Triage,
        block: &Block,
        dropped: &RowSet,
        buffers: &mut [Buffer],
        failures: &mut Failures,
    ) {
        let Evaluator { binding, staging, settler } = self;
        triage.store.reset();
        let mut verdicts = Verdicts {
            in_doubt: staging.stage(block, buffers, &mut triage.store),
            ..Verdicts::default()
        };
        let buffers = if binding.is_filter { &mut [] } else { buffers };
        {
            let mut ports = staging.ports(block, buffers);
            triage.run(block, &mut ports, &mut verdicts);
            settler.settle(block, dropped, &mut ports, verdicts, failures);
        }
        staging.deliver(block, buffers, &triage.store);

        for LooseText { output, row, bytes } in settler.texts.drain(..) {
            triage.store.reset();
            if let (Some(buffer), Ok(word)) = (buffers.get_mut(output), triage.store.add(&bytes)) {
                let ty = binding.unit.outputs[output].ty;
                buffer.write(block.offset + row, ty, &triage.store, [[word, 0]].into_iter());
            }
        }
    }

    /// The first column of each output of the last block, if that had no buffer to go to.
    pub fn results(&self) -> impl Iterator<Item = (Ty, &[u8])> {
        let mut next = 0;
        self.binding.unit.outputs.iter().map(move |output| {
            let ((ty, parts), column) = (Ty::of(output.ty), self.staging.result(next));
            next += parts;
            (ty, column)
        })
    }

    /// For each output, the rows of the last block that have no value.
    pub fn nulls(&self) -> &[RowSet] {
        &self.settler.nulls
    }
}
