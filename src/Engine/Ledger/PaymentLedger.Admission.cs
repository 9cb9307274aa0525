using System.Runtime.InteropServices;
using System.Text;

namespace LHGstore.Engine.Ledger;

internal sealed partial class PaymentLedger
{
    private const int PrefetchDistance = 8;
    private const int MaxDeferredTransfers = 60_000;

    private List<int> _cancelled = [];
    private readonly List<string> _unflagged = [];
    private Admission[] _admissions = [];
    private Hashes[] _hashes = [];
    private int _lastCurrency = -1;
    private bool _hasDeferred;

    /// <summary>The transfers that the last batch added, until the next change. A later event of it may have cancelled one.</summary>
    public ReadOnlySpan<Link> Added => CollectionsMarshal.AsSpan(Graph.Added);

    /// <summary>The transfers that stood until the last batch cancelled them.</summary>
    public IReadOnlyList<int> Cancelled => _cancelled;

    public IReadOnlyList<string> Unflagged => _unflagged;

    /// <summary>Applies a batch as a whole.</summary>
    /// <param name="batch">The events.</param>
    /// <param name="isRestore">They come from a checkpoint: they move no clock, and each cancel carries the time it ages from.</param>
    /// <param name="mayDefer">Nobody reads before <see cref="ApplyDeferred"/>, so the partitions may take many batches at once, and lag.</param>
    /// <returns>What became of each event, valid until the next call.</returns>
    public ReadOnlySpan<Admission> Apply(EventBatch batch, bool isRestore = false, bool mayDefer = false)
    {
        var events = batch.Events;
        if (_admissions.Length < events.Length)
        {
            (_admissions, _hashes) = (new Admission[events.Length * 2], new Hashes[events.Length * 2]);
        }

        if (!_hasDeferred)
        {
            Graph.ClearQueued();
        }

        if (Transfers.MayMoveWithin(events.Length))
        {
            Graph.FinishApplying();
        }

        _cancelled.Clear();
        _unflagged.Clear();
        Clock.BeginBatch();
        var oldestAccepted = isRestore ? Horizon : DueHorizon;

        // Four stages run a few events apart, so that the cache misses of one event overlap the work on others.
        for (var i = -2 * PrefetchDistance; i < events.Length; i++)
        {
            if (i + (3 * PrefetchDistance) is var farthest && farthest < events.Length)
            {
                batch.PrefetchTexts(farthest);
            }

            if (i + (2 * PrefetchDistance) is var far && far < events.Length)
            {
                _hashes[far] = HashAndPrefetch(batch, events[far]);
            }

            if (i + PrefetchDistance is var near && (uint)near < (uint)events.Length)
            {
                Accounts.PrefetchName(_hashes[near].From);
                Accounts.PrefetchName(_hashes[near].To);
            }

            if (i >= 0)
            {
                _admissions[i] = Admit(batch, events[i], _hashes[i], oldestAccepted, isRestore);
            }
        }

        _hasDeferred = true;
        var isDue = !mayDefer || Graph.Added.Count >= MaxDeferredTransfers;
        if (isDue && mayDefer && Crew is not null)
        {
            Graph.BeginApplying(TimelineLimit, Crew);
        }
        else if (isDue)
        {
            ApplyDeferred();
        }

        return _admissions.AsSpan(0, events.Length);
    }

    /// <summary>Brings the graph up to date with every batch so far.</summary>
    public void ApplyDeferred()
    {
        if (_hasDeferred)
        {
            _hasDeferred = false;
            Graph.ApplyQueued(TimelineLimit, Crew);
        }
    }

    private Hashes HashAndPrefetch(EventBatch batch, in LedgerEvent e)
    {
        var hashes = new Hashes(TextIndex.Hash(batch[e.Id]), TextIndex.Hash(batch[e.From]), TextIndex.Hash(batch[e.To]));
        Transfers.PrefetchSlot(hashes.Id);
        Accounts.PrefetchSlot(hashes.From);
        Accounts.PrefetchSlot(hashes.To);
        return hashes;
    }

    private Admission Admit(EventBatch batch, in LedgerEvent e, in Hashes hashes, long oldestAccepted, bool isRestore)
    {
        switch (e.Kind)
        {
            case EventKind.Transfer:
                if (!isRestore)
                {
                    Clock.Observe(e.Source, e.Time);
                }

                return e.Time < oldestAccepted ? Admission.PastRetention : AdmitTransfer(batch, e, hashes);
            case EventKind.Cancel when isRestore && e.Time != EventClock.Unknown && e.Time < oldestAccepted:
                return Admission.PastRetention;
            case EventKind.Cancel:
                return AdmitCancel(batch[e.Id], hashes.Id,
                    isRestore && e.Time != EventClock.Unknown ? e.Time : Math.Max(e.Time, Clock.Now));
            default:
                var account = Encoding.UTF8.GetString(batch[e.From]);
                return Apply(new AccountFlag(account, e.Kind == EventKind.Flag, e.Time, Encoding.UTF8.GetString(batch[e.Id])));
        }
    }

    private Admission AdmitTransfer(EventBatch batch, in LedgerEvent e, in Hashes hashes)
    {
        var number = Transfers.Find(batch[e.Id], hashes.Id);
        if (number >= 0 && Transfers[number].Has(TransferState.Arrived))
        {
            var isSame = HasSameContent(Transfers[number], batch, e)
                && CurrencyOf(number).SequenceEqual(batch[e.Currency]);
            return isSame ? Admission.Repeated : Admission.Conflicting;
        }

        var isCancelled = number >= 0;
        number = isCancelled ? number : Transfers.Add(batch[e.Id], hashes.Id);
        ref var record = ref Transfers[number];
        record.Time = e.Time;
        record.From = Accounts.Retain(batch[e.From], hashes.From);
        record.To = Accounts.Retain(batch[e.To], hashes.To);
        Transfers.SetAmount(number, batch[e.Amount]);
        Transfers.SetCurrency(number, RetainCurrency(batch[e.Currency]));
        record.State |= TransferState.Arrived | (e.HasOwnTime ? TransferState.HasOwnTime : 0);
        Changed.Add(number);
        _expiry?.Add(number);
        if (isCancelled)
        {
            return Admission.Applied;
        }

        var filter = _options.Filter;
        var isVisible = record.From != record.To
            && filter.Admits(batch[e.Amount])
            && !filter.Ignores(batch[e.From], hashes.From)
            && !filter.Ignores(batch[e.To], hashes.To);
        record.State |= TransferState.Linked | (isVisible ? TransferState.Visible : 0);
        Graph.Added.Add(LinkOf(number, inGraph: true, inTimelines: true));
        if (_cut is not null)
        {
            _arrivedSinceCut.Add(number);
        }

        _standing++;
        Version++;
        return Admission.Applied;
    }

    private Admission AdmitCancel(ReadOnlySpan<byte> id, ulong hash, long agesFrom)
    {
        var number = Transfers.Find(id, hash);
        if (number < 0)
        {
            number = Transfers.Add(id, hash);
            Transfers[number].Time = agesFrom;
            QueueWaitingCancel(number);
        }
        else if (!Transfers[number].Has(TransferState.Arrived) && agesFrom > Transfers[number].Time)
        {
            Transfers[number].Time = agesFrom;
            Changed.Add(number);
            return Admission.Repeated;
        }
        else if (!Transfers[number].Stands)
        {
            return Admission.Repeated;
        }
        else
        {
            var isLinked = Transfers[number].Has(TransferState.Linked);
            Graph.Removed.Add(LinkOf(number, inGraph: _cut is null && isLinked, inTimelines: true));
            if (_cut is null)
            {
                Transfers[number].State &= ~TransferState.Linked;
            }
            else
            {
                _cancelledSinceCut.Add(number);
                _toUnlink.Enqueue(number);
            }

            _cancelled.Add(number);
            _standing--;
            Version++;
        }

        Transfers[number].State |= TransferState.Cancelled;
        Changed.Add(number);
        return Admission.Applied;
    }

    private Admission Apply(AccountFlag flag)
    {
        if (!Flags.Apply(flag))
        {
            return Admission.Repeated;
        }

        if (!flag.IsFlagged)
        {
            _unflagged.Add(flag.Account);
        }

        Version++;
        return Admission.Applied;
    }

    private bool HasSameContent(in Transfer record, EventBatch batch, in LedgerEvent e) =>
        Accounts[record.From].SequenceEqual(batch[e.From])
        && Accounts[record.To].SequenceEqual(batch[e.To])
        && Transfers.HasValue(record.Amount, batch[e.Amount])
        && (record.Time == e.Time || !e.HasOwnTime || !record.Has(TransferState.HasOwnTime));

    private int RetainCurrency(ReadOnlySpan<byte> currency)
    {
        if (_lastCurrency < 0 || !_currencies[_lastCurrency].SequenceEqual(currency))
        {
            return _lastCurrency = _currencies.Retain(currency, TextIndex.Hash(currency));
        }

        _currencies.Retain(_lastCurrency);
        return _lastCurrency;
    }

    private Link LinkOf(int number, bool inGraph, bool inTimelines)
    {
        ref readonly var record = ref Transfers[number];
        var isVisible = record.Has(TransferState.Visible);
        inTimelines &= KeepsTimelines && isVisible;
        return new Link(number, record.From, record.To, record.Time, inGraph, inTimelines, isVisible);
    }

    private readonly record struct Hashes(ulong Id, ulong From, ulong To);
}
