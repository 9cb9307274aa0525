using LHGstore.Engine.Ledger;
using LHGstore.Engine.Parts;

namespace LHGstore.Analytics.Cluster;

// Changes are written as events, so that any ledger can load a part's journal. An id occurs in one change of a batch.
//   transfer           it has arrived, and stands
//   transfer, cancel   it stood, and is now cancelled
//   cancel, transfer   it has arrived, and never stood
//   cancel             it waits for its transfer, and ages from this time
// Each goes to the parts of its id, its payer and its payee, and each of those takes what is its own.
internal sealed partial class PartGraph
{
    private readonly List<Locator> _places = [];

    private enum Change
    {
        Arrived,
        Cancelled,
        ArrivedCancelled,
        Waiting,

        /// <summary>Any of those, at a time from which entries may be gone.</summary>
        Expired,
    }

    /// <summary>How many events the change at this place has.</summary>
    public static int LengthOfChange(EventBatch changes, int at) =>
        at + 1 < changes.Count && changes.Events[at].Kind != changes.Events[at + 1].Kind
        && changes[changes.Events[at].Id].SequenceEqual(changes[changes.Events[at + 1].Id]) ? 2 : 1;

    public void Apply(EventBatch changes)
    {
        for (int at = 0, prefetched = 0; at < changes.Count;)
        {
            if (at >= prefetched)
            {
                prefetched = Math.Min(changes.Count, at + PrefetchGroup);
                Prefetch(changes, changes.Events[at..prefetched]);
            }

            var start = at;
            var (change, e) = Next(changes, ref at);

            // Even where the transfer has expired, since its cancel may be the younger.
            if (at - start == 2 && changes.Events[start].Kind == EventKind.Cancel)
            {
                SetMet(changes[e.Id], isMet: true);
            }

            if (change == Change.Cancelled)
            {
                SetStanding(changes, e, stands: false);
            }
            else if (change != Change.Expired)
            {
                Add(changes, e, change);
            }
        }
    }

    /// <summary>The first step of taking changes back. All of them pass through it before any is removed.</summary>
    public void UndoCancels(EventBatch changes)
    {
        for (var at = 0; at < changes.Count;)
        {
            if (Next(changes, ref at) is (Change.Cancelled, var e))
            {
                SetStanding(changes, e, stands: true);
            }
        }
    }

    public void UndoArrivals(EventBatch changes)
    {
        for (var at = 0; at < changes.Count;)
        {
            if (Next(changes, ref at) is (not (Change.Cancelled or Change.Expired) and var change, var e))
            {
                Remove(changes, e, change);
                if (change == Change.ArrivedCancelled)
                {
                    SetMet(changes[e.Id], isMet: false);
                }
            }
        }
    }

    private (Change Change, LedgerEvent Event) Next(EventBatch changes, ref int at)
    {
        var (first, length) = (changes.Events[at], LengthOfChange(changes, at));
        at += length;
        return (first.Kind == EventKind.Transfer, length) switch
        {
            _ when first.Time < ExpiredBefore => (Change.Expired, first),
            (true, 1) => (Change.Arrived, first),
            (true, _) => (Change.Cancelled, first),
            (false, 1) => (Change.Waiting, first),
            _ => (Change.ArrivedCancelled, changes.Events[at - 1]),
        };
    }

    private static void Require(bool wasThere)
    {
        if (!wasThere)
        {
            throw new InvalidOperationException("A part lacks an entry that its owner knows.");
        }
    }

    private bool IsOwn(uint key) => Partitioning.PartOf(key) == Index;

    private EntryState StateOf(EventBatch batch, in LedgerEvent e) =>
        !batch[e.From].SequenceEqual(batch[e.To]) && _filter.Admits(batch[e.Amount])
        && !IsIgnored(batch[e.From]) && !IsIgnored(batch[e.To]) ? EntryState.Visible : EntryState.None;

    private bool IsIgnored(ReadOnlySpan<byte> account) => _filter.Ignores(account, TextIndex.Hash(account));

    private Entry Paid(EventBatch batch, in LedgerEvent e, Change change) => _entries.Paid(
        batch, e, change == Change.Arrived ? StateOf(batch, e)
            : change == Change.Waiting ? EntryState.Cancelled
            : StateOf(batch, e) | EntryState.Cancelled);

    private void Add(EventBatch batch, in LedgerEvent e, Change change)
    {
        var id = Partitioning.Hash(batch[e.Id]);
        var payer = change == Change.Waiting ? Partitioning.KeyOf(id) : KeyOf(batch[e.From]);
        Oldest = Math.Min(Oldest, e.Time);
        if (IsOwn(Partitioning.KeyOf(id)))
        {
            Ids.Add(id, new Locator(payer, e.Time, Place.MarkOf(batch[e.To])));
        }

        if (IsOwn(payer))
        {
            var list = change == Change.Waiting ? Waiting : ListOf(FindOrAdd(batch[e.From], payer), Direction.Out);
            var entry = Paid(batch, e, change);
            entry.State ^= change == Change.Arrived ? NoteFlip(list, e.Time) : 0;
            Lists.Add(list, entry);
            Transfers += change == Change.Arrived ? 1 : 0;
        }

        if (change == Change.Arrived)
        {
            SetReceived(batch, e, stands: true);
        }
    }

    private void Remove(EventBatch batch, in LedgerEvent e, Change change)
    {
        var id = Partitioning.Hash(batch[e.Id]);
        var payer = change == Change.Waiting ? Partitioning.KeyOf(id) : KeyOf(batch[e.From]);
        if (IsOwn(Partitioning.KeyOf(id)))
        {
            Ids.Remove(id, new Locator(payer, e.Time, Place.MarkOf(batch[e.To])));
        }

        if (IsOwn(payer) && change == Change.Waiting)
        {
            Require(Lists.Remove(Waiting, Paid(batch, e, change)));
        }
        else if (IsOwn(payer))
        {
            var account = Accounts.Find(batch[e.From]);
            Require(account >= 0 && Lists.Remove(ListOf(account, Direction.Out), Paid(batch, e, change)));
            Transfers -= change == Change.Arrived ? 1 : 0;
            ReleaseIfEmpty(account);
        }

        if (change == Change.Arrived)
        {
            SetReceived(batch, e, stands: false);
        }
    }

    /// <summary>A cancel that has met its transfer is marked and not removed, so that this can be taken back.</summary>
    private void SetMet(ReadOnlySpan<byte> id, bool isMet)
    {
        Span<byte> buffer = stackalloc byte[PackedUuid.TextBytes];
        Ids.Find(Partitioning.Hash(id), _places);
        foreach (var place in _places)
        {
            var at = Place.Of(place.Time, place.Payee, Entry.MarkOfId(id));
            foreach (var entry in Lists.Between(Waiting, at, at))
            {
                if (entry.Id(buffer).SequenceEqual(id))
                {
                    entry.State = isMet ? entry.State | EntryState.Met : entry.State & ~EntryState.Met;
                }
            }
        }
    }

    private void SetStanding(EventBatch batch, in LedgerEvent e, bool stands)
    {
        if (IsOwn(KeyOf(batch[e.From])))
        {
            var account = Accounts.Find(batch[e.From]);
            Require(account >= 0 && TrySetState(account, Paid(batch, e, stands ? Change.Arrived : Change.Cancelled)));
            Transfers += stands ? 1 : -1;
        }

        SetReceived(batch, e, stands);
    }

    private bool TrySetState(int payer, Entry like)
    {
        foreach (var entry in Lists.Between(ListOf(payer, Direction.Out), like.Place, like.Place))
        {
            if (entry.IsSameAs(like) && entry.Stands != like.Stands)
            {
                entry.State ^= EntryState.Cancelled | NoteFlip(ListOf(payer, Direction.Out), like.Time);
                return true;
            }
        }

        return false;
    }

    private void SetReceived(EventBatch batch, in LedgerEvent e, bool stands)
    {
        var payee = KeyOf(batch[e.To]);
        if (!IsOwn(payee))
        {
            return;
        }

        var account = FindOrAdd(batch[e.To], payee);
        var entry = _entries.Received(e.Time, StateOf(batch, e), batch[e.From]);
        var list = ListOf(account, Direction.In);
        if (stands)
        {
            entry.State ^= NoteFlip(list, e.Time);
            Lists.Add(list, entry);
        }
        else if (HasCut)
        {
            Require(TryCancelInPlace(list, entry));
        }
        else
        {
            Require(Lists.Remove(list, entry));
            ReleaseIfEmpty(account);
        }
    }

    private bool TryCancelInPlace(int list, Entry like)
    {
        foreach (var entry in Lists.Between(list, like.Place, like.Place))
        {
            if (entry.IsSameAs(like))
            {
                entry.State ^= EntryState.Cancelled | NoteFlip(list, like.Time);
                return true;
            }
        }

        return false;
    }
}
