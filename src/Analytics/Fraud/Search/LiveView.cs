using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// What a per-batch rule may see: live, visible transfers. Each thread has its own, with its own budget. It is the
/// rules' only way to the graph, which lies in the ledger or else in a cluster's parts (LiveView.Remote.cs).
/// </summary>
internal sealed partial class LiveView(PaymentLedger ledger, RemoteGraph? remote = null)
{
    private const int ShortRead = 32;

    private readonly List<int> _neighbors = [];
    private readonly AccountMap<byte> _seen = new();

    public PaymentLedger Ledger => ledger;

    public SearchBudget Budget { get; } = new();

    public static Direction Reverse(Direction direction) => direction == Direction.Out ? Direction.In : Direction.Out;

    public static (int Sender, int Receiver) Pair(int account, Direction direction, int other) =>
        direction == Direction.Out ? (account, other) : (other, account);

    public long TimeOf(int transfer) => ledger.Transfers[transfer].Time;

    public Link LinkOf(int transfer)
    {
        ref readonly var record = ref ledger.Transfers[transfer];
        var isVisible = record.Has(TransferState.Visible);
        return new Link(transfer, record.From, record.To, record.Time, InGraph: true, isVisible, isVisible);
    }

    /// <summary>The account's contacts between two times, both included, oldest first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Timeline.Reader Contacts(
        int account, Direction direction, long from, long to)
    {
        Need(account, direction, from, to);
        return Timeline(account, direction).Between(Math.Max(from, ledger.Horizon), to);
    }

    /// <summary>An upper bound on <see cref="Contacts"/>, for choosing the cheaper side.</summary>
    public int Cost(int account, Direction direction, long from, long to) => Covers(account, direction, from, to)
        ? Timeline(account, direction).AtMostBetween(from, to)
        : UncachedCost(account, direction, from, to);

    /// <summary>Contacts even past the horizon. Read only times that it <see cref="HasWhole"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly Timelines WholeTimelines(int account) =>
        ref remote is null ? ref ledger.Graph.TimelinesOf(account) : ref remote.Contacts.TimelinesOf(account);

    /// <summary>An upper bound on all that the account has paid and been paid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long MostContacts(int account) => remote is null
        ? (long)Timeline(account, Direction.Out).Count + Timeline(account, Direction.In).Count
        : MostRemoteContacts(remote.Contacts, account);

    /// <summary>Whether the account paid and was paid more than so many times in all between two times.</summary>
    public bool HasMoreContacts(int most, int account, long from, long to)
    {
        from = Math.Max(from, ledger.Horizon);
        ref readonly var paid = ref Timeline(account, Direction.Out);
        ref readonly var received = ref Timeline(account, Direction.In);

        // The longer list most often settles it alone.
        ref readonly var longer = ref paid.Count >= received.Count ? ref paid : ref received;
        ref readonly var shorter = ref paid.Count >= received.Count ? ref received : ref paid;
        var left = (long)most - longer.CountBetween(from, to, most);
        if (left < 0 || shorter.CountBetween(from, to, (int)left) > left)
        {
            return true;
        }

        Need(account, Direction.Out, from, to, most);
        Need(account, Direction.In, from, to, most);
        return false;
    }

    /// <summary>
    /// A time from which, up to the given one, the account has at least so many contacts or all that it has.
    /// </summary>
    public long TimeBack(int account, Direction direction, long time, int count) =>
        Timeline(account, direction).TimeBack(time, count);

    /// <summary>False only where the account has fewer contacts than this between two times.</summary>
    public bool MayHaveContacts(int count, int account, Direction direction, long from, long to)
    {
        ref readonly var timeline = ref Timeline(account, direction);
        if (timeline.Count >= count && timeline.MayHaveSince(from))
        {
            // Finding a place in a hub's timeline takes several cache misses, and the answer is nearly always yes.
            if (!timeline.TryGetAll(out var contacts))
            {
                return true;
            }

            var last = contacts.Length - 1;
            while (last >= count - 1 && contacts[last].Time > to)
            {
                last--;
            }

            if (last >= count - 1 && contacts[last - (count - 1)].Time >= from)
            {
                return true;
            }
        }

        Need(account, direction, from, to, count);
        return false;
    }

    /// <summary>
    /// Gives a timeline of at most so many contacts, which has all those between two times and perhaps others.
    /// </summary>
    public bool TryGetShort(
        int account, Direction direction, long from, long to, int most, out ContactRun contacts)
    {
        ref readonly var timeline = ref Timeline(account, direction);
        contacts = default;
        return timeline.Count <= most && Covers(account, direction, from, to) && timeline.TryGetAll(out contacts);
    }

    /// <summary>
    /// Chooses the shorter read. A short timeline wins without a look at the edges, which would cost two cache misses.
    /// </summary>
    public Side SideOf(int account, Direction direction, long from, long to)
    {
        var cost = TryGetShort(account, direction, from, to, int.MaxValue, out var all)
            ? Math.Max(0, all.CountBefore(to, int.MaxValue) - all.CountBefore(from))
            : Cost(account, direction, from, to);
        var degree = cost <= ShortRead ? int.MaxValue
            : remote is null ? ledger.Graph.Degree(account, direction)
            : CachedCounterparties(account, direction, from, to)?.Count ?? int.MaxValue;
        return degree < cost / 4
            ? new(account, direction, from, to, degree, ReadsEdges: true)
            : new(account, direction, from, to, cost, ReadsEdges: false);
    }

    /// <summary>Drops accounts that are not on a side. It may keep some that are there only at other times.</summary>
    public void KeepThoseOn(in Side side, List<int> accounts)
    {
        if (remote is null)
        {
            ledger.Graph.KeepNeighbors(side.Account, side.Direction, accounts);
        }
        else
        {
            KeepByTheirContacts(side, accounts);
        }
    }

    /// <summary>Reads a side as it comes. The caller pays for it.</summary>
    public void CopySide(in Side side, List<int> accounts)
    {
        if (side.ReadsEdges && remote is null)
        {
            ledger.Graph.CopyNeighbors(side.Account, side.Direction, accounts);
            return;
        }

        if (side.ReadsEdges)
        {
            accounts.Clear();
            accounts.AddRange(CachedCounterparties(side.Account, side.Direction, side.From, side.To) ?? []);
            return;
        }

        CollectionsMarshal.SetCount(
            accounts,
            remote is null ? side.Size : Timeline(side.Account, side.Direction).AtMostBetween(side.From, side.To));
        var copy = CollectionsMarshal.AsSpan(accounts);
        var count = 0;
        for (var runs = Contacts(side.Account, side.Direction, side.From, side.To);
            runs.NextRun() is { IsEmpty: false } run;)
        {
            foreach (var contact in run)
            {
                copy[count++] = contact.Account;
            }
        }

        CollectionsMarshal.SetCount(accounts, count);
    }

    /// <summary>Reads a side with each account once.</summary>
    public void CopyDistinct(in Side side, List<int> accounts)
    {
        CopySide(side, _neighbors);
        Budget.Spend(_neighbors.Count);
        accounts.Clear();
        _seen.Clear();
        foreach (var account in _neighbors)
        {
            if (_seen.TryAdd(account))
            {
                accounts.Add(account);
            }
        }
    }

    /// <summary>False where there are more than <paramref name="most"/>.</summary>
    public bool TryCopyContacts(int account, Direction direction, long from, long to, int most, List<Contact> contacts)
    {
        contacts.Clear();
        foreach (var contact in Contacts(account, direction, from, to))
        {
            if (contacts.Count == most)
            {
                return false;
            }

            contacts.Add(contact);
        }

        return true;
    }

    /// <summary>
    /// The time of another transfer between the same two accounts: a later one for <see cref="Direction.Out"/>, else an
    /// earlier one. Only a few nearby contacts are read. Where none is within <paramref name="reach"/>, it gives the
    /// time just beyond.
    /// </summary>
    public long NearbyTwin(int account, Direction direction, int other, long time, long reach)
    {
        ref readonly var own = ref Timeline(account, direction);
        ref readonly var others = ref Timeline(other, Reverse(direction));
        var partner = own.Count <= others.Count ? other : account;
        var contacts = (own.Count <= others.Count ? ref own : ref others).RunAt(time);
        var (sign, nearest) = (direction == Direction.Out ? 1 : -1, reach + 1);
        for (var i = contacts.Length - 1;
            i >= 0 && contacts[i].Time > time - (direction == Direction.Out ? 0 : nearest); i--)
        {
            if (contacts[i].Account == partner && sign * (contacts[i].Time - time) is > 0 and var distance)
            {
                nearest = Math.Min(nearest, distance);
            }
        }

        return time + (sign * nearest);
    }

    /// <returns>The pair's earliest transfer between two times, or -1.</returns>
    public int First((int Sender, int Receiver) pair, long from, long to)
    {
        foreach (var transfer in Between(pair, from, to))
        {
            if (ledger.IsVisible(transfer))
            {
                return transfer;
            }
        }

        return -1;
    }

    /// <returns>The pair's latest transfer between two finite times, or -1.</returns>
    public int Last((int Sender, int Receiver) pair, long from, long to)
    {
        // Bisects on time, so that a busy pair costs no more than a quiet one.
        var last = First(pair, from, to);
        while (last >= 0 && TimeOf(last) < to && First(pair, TimeOf(last) + 1, to) is >= 0 and var next)
        {
            var middle = TimeOf(next) + ((to - TimeOf(next) + 1) / 2);
            var later = First(pair, middle, to);
            (last, to) = later >= 0 ? (later, to) : (next, middle - 1);
        }

        return last;
    }

    /// <summary>The pair's transfers between two times, oldest first.</summary>
    public void CopyTransfers((int Sender, int Receiver) pair, long from, long to, List<int> transfers)
    {
        transfers.Clear();
        foreach (var transfer in Between(pair, from, to))
        {
            Budget.Spend();
            if (ledger.IsVisible(transfer))
            {
                transfers.Add(transfer);
            }
        }
    }

    /// <summary>Starts loading what <see cref="PrefetchEnds"/> reads.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchTimelines(int account)
    {
        if (remote is null)
        {
            ledger.Graph.PrefetchTimelines(account);
        }
        else
        {
            remote.Contacts.Prefetch(account);
        }
    }

    public void PrefetchTimelines(List<int> accounts)
    {
        foreach (var account in accounts)
        {
            PrefetchTimelines(account);
        }
    }

    /// <summary>Starts loading the latest contacts of both directions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchEnds(int account)
    {
        if (remote is null)
        {
            ledger.Graph.PrefetchTimelineEnds(account);
        }
        else
        {
            PrefetchEnd(account, Direction.Out);
            PrefetchEnd(account, Direction.In);
        }
    }

    public void PrefetchEnd(int account, Direction direction) => Timeline(account, direction).PrefetchEnd();

    public void PrefetchShort(int account, Direction direction) => Timeline(account, direction).PrefetchShort();

    /// <summary>In a cluster it may lack any contact, except where it <see cref="Covers"/> the time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref readonly Timeline Timeline(int account, Direction direction) =>
        ref remote is null
            ? ref ledger.Graph.Timeline(account, direction)
            : ref remote.Contacts.Timeline(ContactCache.KeyOf(account, direction));

    private PairTransfers Between((int Sender, int Receiver) pair, long from, long to)
    {
        from = Math.Max(from, ledger.Horizon);
        if (remote is not null && !remote.Covers(pair, from, to))
        {
            HasMissed = true;
            Misses.Want(pair, new TimeRange(from, to));
            return default;
        }

        return ledger.Graph.Between(pair.Sender, pair.Receiver, from, to);
    }
}
