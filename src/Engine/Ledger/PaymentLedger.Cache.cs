namespace LHGstore.Engine.Ledger;

/// <summary>The figures of a graph that a ledger holds only a part of.</summary>
/// <param name="Transfers">Those that are not cancelled, including any that await reclaiming.</param>
/// <param name="Oldest">None is older.</param>
internal readonly record struct WholeGraph(long Transfers, long Oldest);

// What a ledger does as a cache (LedgerOptions.IsCache). Batches are admitted as ever, once the records that they may
// repeat, conflict with or cancel have been loaded.
internal sealed partial class PaymentLedger
{
    private const int LoadGroup = 16;

    /// <summary>The graph's queues keep the size of the most that they have held.</summary>
    private const int EvictionsAtOnce = 8192;

    /// <summary>Set by the keeper of a cache.</summary>
    public WholeGraph? Whole { get; set; }

    /// <summary>The horizon of a pass under way. A cache opens no cut, so that it can evict meanwhile.</summary>
    public long? PassHorizon { get; set; }

    /// <summary>Nothing older is read, not even by a pass.</summary>
    public long OldestRead => PassHorizon ?? Horizon;

    /// <summary>A cache's timelines are its keeper's.</summary>
    private int TimelineLimit => _options.IsCache ? 0 : Accounts.Limit;

    /// <summary>
    /// Takes in records that the graph has had all along, so no cut and no <see cref="Version"/> notices them. They
    /// show in <see cref="Changed"/>, and they replace <see cref="Added"/>.
    /// </summary>
    public void Load(EventBatch records)
    {
        var (cut, version, cancelled, oldest) = (_cut, Version, _cancelled, OldestRead);
        (_cut, _cancelled) = (null, []);
        Graph.ClearQueued();
        for (var rest = records.Events; !rest.IsEmpty; rest = rest[Math.Min(rest.Length, LoadGroup)..])
        {
            Load(records, rest[..Math.Min(rest.Length, LoadGroup)], oldest);
        }

        Graph.ApplyQueued(TimelineLimit, Crew);
        (_cut, Version, _cancelled) = (cut, version, cancelled);
    }

    /// <summary>Forgets records, whose numbers and memory are then reused.</summary>
    /// <param name="mayGo">Which.</param>
    /// <param name="unlinkBefore">Older ones that stay leave the graph, until they are loaded again.</param>
    public void Evict(Func<int, bool> mayGo, long unlinkBefore)
    {
        HashSet<int> awaitingClock = [.. _cancelsWithoutClock];
        Graph.ClearQueued();
        for (int number = 0, limit = Transfers.Limit; number < limit; number++)
        {
            ref var record = ref Transfers[number];
            var goes = record.State != TransferState.None && mayGo(number) && !awaitingClock.Contains(number);
            if (record.Has(TransferState.Linked) && (goes || (record.Stands && record.Time < unlinkBefore)))
            {
                Graph.Removed.Add(LinkOf(number, inGraph: true, inTimelines: false));
                record.State &= ~TransferState.Linked;
            }

            if (goes)
            {
                _swept.Add(number);
            }

            if (Math.Max(_swept.Count, Graph.Removed.Count) == EvictionsAtOnce || number == limit - 1)
            {
                Graph.ApplyQueued(TimelineLimit, Crew);
                Graph.ClearQueued();
                ForgetSwept();
            }
        }
    }

    private void Load(EventBatch records, ReadOnlySpan<LedgerEvent> group, long oldest)
    {
        Span<Hashes> hashes = stackalloc Hashes[LoadGroup];
        for (var i = 0; i < group.Length; i++)
        {
            hashes[i] = HashAndPrefetch(records, group[i]);
        }

        foreach (var each in hashes[..group.Length])
        {
            Accounts.PrefetchName(each.From);
            Accounts.PrefetchName(each.To);
        }

        for (var i = 0; i < group.Length; i++)
        {
            var admission = Admit(records, group[i], hashes[i], oldest, isRestore: true);
            if (admission == Admission.Repeated && group[i].Kind == EventKind.Transfer)
            {
                Relink(Transfers.Find(records[group[i].Id], hashes[i].Id));
            }
        }
    }

    private void Relink(int number)
    {
        ref var record = ref Transfers[number];
        if (record.Stands && !record.Has(TransferState.Linked))
        {
            record.State |= TransferState.Linked;
            Graph.Added.Add(LinkOf(number, inGraph: true, inTimelines: false));
        }
    }
}
