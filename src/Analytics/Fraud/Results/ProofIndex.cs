using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// From a transfer's number to the results that lean on it, at four bytes for each place in a proof. Transfers with
/// neighbouring numbers share one sorted list. Any number of threads may read while none writes.
/// </summary>
internal sealed class ProofIndex(ResultRows rows, BlockAllocator allocator) : IDisposable
{
    // An entry:  | 31..27                   | 26        | 25..0            |
    //            | the transfer in its list | it closes | the result's row |
    private const int TransfersPerList = 32;
    private const int KeyShift = 26;

    private readonly NativeArray<TimeOrderedList<uint, EntryOrder>> _lists = new();

    public long ReservedBytes => _lists.ReservedBytes;

    public int ListCount => _lists.Capacity;

    public IReadOnlyCollection<StandingResult> LeaningOn(int transfer) => Find(transfer, closersOnly: false);

    public IReadOnlyCollection<StandingResult> ClosedBy(int transfer) => Find(transfer, closersOnly: true);

    public void Add(int number)
    {
        var row = rows[number];
        for (var place = 0; place < row.Proof.Length; place++)
        {
            var transfer = row.Proof[place];
            var entry = (KeyOf(transfer, place == row.CloserAt) << KeyShift) | (uint)number;
            _lists.EnsureCapacity((transfer / TransfersPerList) + 1);
            _lists[transfer / TransfersPerList].Insert(entry, default, allocator);
        }
    }

    public void Remove(int number)
    {
        var row = rows[number];
        for (var place = 0; place < row.Proof.Length; place++)
        {
            var transfer = row.Proof[place];
            var entry = (KeyOf(transfer, place == row.CloserAt) << KeyShift) | (uint)number;
            _lists[transfer / TransfersPerList].Remove(entry, default, allocator);
        }
    }

    public void Relocate(int list)
    {
        // A write would make the pages of empty lists resident.
        if (_lists[list].Count > 0)
        {
            _lists[list].Relocate(allocator);
        }
    }

    public void Dispose() => _lists.Dispose();

    private static uint KeyOf(int transfer, bool closes) =>
        (uint)((2 * (transfer % TransfersPerList)) + (closes ? 1 : 0));

    private IReadOnlyCollection<StandingResult> Find(int transfer, bool closersOnly)
    {
        List<StandingResult>? found = null;
        if (transfer / TransfersPerList < _lists.Capacity)
        {
            var (from, to) = (KeyOf(transfer, closersOnly), KeyOf(transfer, closes: true));
            foreach (var entry in _lists[transfer / TransfersPerList].Between(from, to, default))
            {
                (found ??= []).Add(new StandingResult(rows, default(EntryOrder).TieOf(entry)));
            }
        }

        return found is null ? Array.Empty<StandingResult>() : found;
    }

    private readonly struct EntryOrder : ITimeOrder<uint>
    {
        public long TimeOf(in uint item) => item >> KeyShift;

        public int TieOf(in uint item) => (int)(item % ResultRows.MostResults);
    }
}
