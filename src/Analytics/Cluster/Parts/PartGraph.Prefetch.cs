using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

// The way from a name to the end of its list has four cache misses. A group of changes takes each of them together.
internal sealed partial class PartGraph
{
    private const int PrefetchGroup = 32;

    private void Prefetch(EventBatch batch, ReadOnlySpan<LedgerEvent> events)
    {
        Span<End> ends = stackalloc End[2 * PrefetchGroup];
        var count = 0;
        foreach (ref readonly var e in events)
        {
            var id = Partitioning.Hash(batch[e.Id]);
            if (IsOwn(Partitioning.KeyOf(id)))
            {
                Ids.Prefetch(id);
            }

            count += TryBegin(batch, e.From, Direction.Out, ref ends[count]) ? 1 : 0;
            count += TryBegin(batch, e.To, Direction.In, ref ends[count]) ? 1 : 0;
        }

        foreach (var end in ends[..count])
        {
            Accounts.PrefetchName(end.Hash);
        }

        foreach (ref var end in ends[..count])
        {
            var account = Accounts.Find(batch[end.Name]);
            Lists.PrefetchHead(end.List = account < 0 ? Waiting : ListOf(account, end.Direction));
        }

        foreach (var end in ends[..count])
        {
            Lists.PrefetchEnd(end.List);
        }
    }

    private bool TryBegin(EventBatch batch, TextRange name, Direction direction, ref End end)
    {
        if (name.Length == 0 || !IsOwn(KeyOf(batch[name])))
        {
            return false;
        }

        end = new End(name, direction, TextIndex.Hash(batch[name]), Waiting);
        Accounts.PrefetchSlot(end.Hash);
        return true;
    }

    private record struct End(TextRange Name, Direction Direction, ulong Hash, int List);
}
