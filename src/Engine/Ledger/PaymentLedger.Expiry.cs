using System.Runtime.InteropServices;

namespace LHGstore.Engine.Ledger;

internal sealed partial class PaymentLedger
{
    private readonly ExpiryQueue? _expiry;
    private readonly Queue<int> _toUnlink = new();
    private readonly Queue<int> _cancelsWithoutClock = new();
    private readonly Queue<int> _accountsToRelease = new();
    private readonly List<int> _swept = [];

    /// <summary>In microseconds; null keeps everything.</summary>
    public long? Retention { get; }

    /// <summary>Transfers older than this are past retention, whether or not their memory has been reclaimed yet.</summary>
    public long Horizon { get; private set; } = long.MinValue;

    /// <summary>Where the clock puts the horizon. The ledger's reader decides when to follow it.</summary>
    public long DueHorizon =>
        Retention is { } retention && Clock.Now != EventClock.Unknown ? Math.Max(Horizon, Clock.Now - retention) : Horizon;

    /// <summary>Nothing that can expire is older than this.</summary>
    public long Oldest => Whole?.Oldest ?? _expiry?.Oldest ?? long.MaxValue;

    /// <summary>Whether removals are waiting for a sweep with no cut open.</summary>
    public bool HasPutOffWork => _toUnlink.Count + _accountsToRelease.Count > 0;

    /// <summary>
    /// Moves the clock. Cancels that came before there was one age from its first reading at the earliest.
    /// </summary>
    public void AdvanceClock()
    {
        Transfers.LetGoOfIds();
        Clock.Advance();
        while (Clock.Now != EventClock.Unknown && _cancelsWithoutClock.TryDequeue(out var number))
        {
            ref var record = ref Transfers[number];
            if (!record.Has(TransferState.Arrived))
            {
                record.Time = Math.Max(record.Time, Clock.Now);
                Changed.Add(number);
            }

            _expiry?.Add(number);
        }
    }

    /// <summary>
    /// Undoes a horizon that a wrong clock set. Nothing older than it may be in the ledger, and no cut open.
    /// </summary>
    public void ForgetHorizon() => Horizon = long.MinValue;

    public void AdvanceHorizon(long horizon)
    {
        if (horizon > Horizon)
        {
            Horizon = horizon;
            Version += Oldest < horizon ? 1 : 0;
        }
    }

    /// <summary>Drops a reference to an account. While a cut is open, its number and name must stay as they are.</summary>
    public void ReleaseAccount(int account)
    {
        if (_cut is null)
        {
            Accounts.Release(account);
        }
        else
        {
            _accountsToRelease.Enqueue(account);
        }
    }

    /// <summary>
    /// Reclaims some of what is past retention or was put off for a cut. The numbers of transfers older than the horizon
    /// may be reused afterwards, and edges and timelines may have moved.
    /// </summary>
    /// <returns>False if there was nothing to do.</returns>
    public bool Sweep(int limit)
    {
        Graph.ClearQueued();
        var work = 0;
        for (; _cut is null && work < limit && _toUnlink.TryDequeue(out var number); work++)
        {
            // Expiry may have got to it first, and the number may belong to another transfer by now.
            if (Transfers[number].Has(TransferState.Cancelled) && Transfers[number].Has(TransferState.Linked))
            {
                Graph.Removed.Add(LinkOf(number, inGraph: true, inTimelines: false));
                Transfers[number].State &= ~TransferState.Linked;
            }
        }

        for (; _cut is null && work < 8 * limit && _accountsToRelease.TryDequeue(out var account); work++)
        {
            Accounts.Release(account);
        }

        work += TakeExpired(limit);
        if (Graph.Removed.Count > 0)
        {
            Graph.ApplyQueued(TimelineLimit, Crew);
        }

        // Only now, since the partitions needed the records' times to find them.
        ForgetSwept();
        return Graph.Compact(limit) || work > 0;
    }

    private int TakeExpired(int limit)
    {
        // A cancel that awaits the clock has no time to age from yet.
        if (_expiry is null || _cancelsWithoutClock.Count > 0)
        {
            return 0;
        }

        var work = _expiry.Take(_cut?.Horizon ?? Horizon, limit, _swept);
        foreach (var number in _swept)
        {
            ref readonly var record = ref Transfers[number];
            if (record.Has(TransferState.Linked))
            {
                Graph.Removed.Add(LinkOf(number, inGraph: true, inTimelines: record.Stands));
            }
        }

        return work;
    }

    private void QueueWaitingCancel(int number)
    {
        if (Clock.Now != EventClock.Unknown)
        {
            _expiry?.Add(number);
        }
        else if (Retention is not null)
        {
            _cancelsWithoutClock.Enqueue(number);
        }
    }

    private void ForgetSwept()
    {
        Span<ulong> hashes = stackalloc ulong[2 * PrefetchDistance];
        for (var start = 0; start < _swept.Count; start += hashes.Length)
        {
            var group = CollectionsMarshal.AsSpan(_swept).Slice(start, Math.Min(hashes.Length, _swept.Count - start));
            for (var i = 0; i < group.Length; i++)
            {
                Accounts.PrefetchName(Transfers[group[i]].From);
                Accounts.PrefetchName(Transfers[group[i]].To);
                Transfers.PrefetchSlot(hashes[i] = Transfers.HashOf(group[i]));
            }

            for (var i = 0; i < group.Length; i++)
            {
                Forget(group[i], hashes[i]);
            }
        }

        _swept.Clear();
    }

    private void Forget(int number, ulong hash)
    {
        ref readonly var record = ref Transfers[number];
        if (record.Has(TransferState.Arrived))
        {
            ReleaseAccount(record.From);
            ReleaseAccount(record.To);
            _currencies.Release(Transfers.CurrencyOf(number));
            _lastCurrency = -1;
        }

        _standing -= record.Stands ? 1 : 0;
        _cancelledSinceCut.Remove(number);
        Transfers.Remove(number, hash);
    }
}
