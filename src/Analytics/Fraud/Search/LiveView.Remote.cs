using System.Runtime.CompilerServices;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

// In a cluster a read never waits. What is not cached is noted as a miss, and the read gives what there is. The search
// goes on, so that it meets all that it needs for its next hop, but nothing that it finds counts. Once the misses of
// all searches have been fetched, it is run again. On one machine nothing is ever missed.
internal sealed partial class LiveView
{
    private const int LeastFetch = 128;

    /// <summary>A search that goes on missing in one timeline is brought this many times what it has.</summary>
    private const int FetchGrowth = 7;

    /// <summary>A search is charged a step for so many contacts of a timeline that it wants more of.</summary>
    private const int ContactsPerStep = 16;

    public Misses Misses { get; } = new();

    /// <summary>The present search has read something that may be incomplete.</summary>
    public bool HasMissed { get; set; }

    /// <summary>Changes whenever a read may give something else.</summary>
    public long Version => ledger.Version + (remote?.Fetches ?? 0);

    /// <summary>Whether every timeline has all its contacts from this time on, so that no read can miss.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool HasWhole(long from) => remote is null || Math.Max(from, ledger.Horizon) >= remote.Contacts.WholeFrom;

    public void BeginSearch(long steps)
    {
        Budget.Reset(steps);
        HasMissed = false;
    }

    /// <summary>
    /// For a reader that may stop early: the time up to which <see cref="Contacts"/> misses nothing. One that reads
    /// that far in vain calls <see cref="NeedAfter"/>.
    /// </summary>
    public long KnownUntil(int account, Direction direction, long from, long to) =>
        remote?.Contacts.Missing(ContactCache.KeyOf(account, direction), new(Math.Max(from, ledger.Horizon), to))
            is { IsEmpty: false } missing ? Math.Max(missing.From, long.MinValue + 1) - 1 : to;

    public void NeedAfter(int account, Direction direction, long time, long to)
    {
        if (time < to && !Covers(account, direction, time + 1, to))
        {
            Miss(account, direction, time + 1, to, most: null, isEarliestFirst: true);
        }
    }

    /// <summary>The time of <see cref="First"/>. A cluster's contacts often tell it without any record.</summary>
    public long? FirstTime((int Sender, int Receiver) pair, long from, long to) =>
        remote is not null && remote.TryFindFirstTime(pair, Math.Max(from, ledger.Horizon), to, out var time) ? time
        : First(pair, from, to) is >= 0 and var first ? TimeOf(first)
        : null;

    private long MostRemoteContacts(ContactCache cache, int account)
    {
        var (paid, received) = (ContactCache.KeyOf(account, Direction.Out), ContactCache.KeyOf(account, Direction.In));
        return HasWhole(long.MinValue) ? (long)cache.Timeline(paid).Count + cache.Timeline(received).Count
            : cache.IsKnown(paid) && cache.IsKnown(received) ? (long)cache.AtMost(paid) + cache.AtMost(received)
            : uint.MaxValue;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Covers(int account, Direction direction, long from, long to) => remote is null
        || remote.Contacts.Covers(ContactCache.KeyOf(account, direction), Math.Max(from, ledger.Horizon), to);

    /// <summary>Where <paramref name="most"/> is given, more contacts than that would settle the matter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Need(int account, Direction direction, long from, long to, int? most = null)
    {
        if (!Covers(account, direction, from, to))
        {
            Miss(account, direction, from, to, most, isEarliestFirst: false);
        }
    }

    private void Miss(int account, Direction direction, long from, long to, int? most, bool isEarliestFirst)
    {
        var times = new TimeRange(Math.Max(from, ledger.Horizon), to);
        var has = Timeline(account, direction).AtMostBetween(isEarliestFirst ? ledger.Horizon : times.From, to);
        Budget.Spend(most is null ? has / ContactsPerStep : 0);
        HasMissed = true;
        var count = (int)Math.Min(int.MaxValue, most ?? Math.Max(LeastFetch, (long)FetchGrowth * has));
        Misses.Want(ContactCache.KeyOf(account, direction), new WantedContacts(times, count, isEarliestFirst));

        // The next thing asked of a new account is nearly always whether it is a hub, which takes both directions.
        var other = ContactCache.KeyOf(account, Reverse(direction));
        if (remote?.Contacts.IsKnown(other) == false)
        {
            Misses.Want(other, new WantedContacts(times, LeastFetch, IsEarliestFirst: false));
        }
    }

    private int UncachedCost(int account, Direction direction, long from, long to)
    {
        var key = ContactCache.KeyOf(account, direction);
        if (remote is not null && remote.Contacts.IsKnown(key))
        {
            return remote.Contacts.AtMost(key);
        }

        Need(account, direction, from, to);
        return 0;
    }

    private HashSet<int>? CachedCounterparties(int account, Direction direction, long from, long to) =>
        Covers(account, direction, from, to)
            ? remote?.Contacts.CounterpartiesOf(ContactCache.KeyOf(account, direction))
            : null;

    /// <summary>
    /// The side is a hub's, so the question is put to the other accounts. One that is busy too is kept.
    /// </summary>
    private void KeepByTheirContacts(in Side side, List<int> accounts)
    {
        PrefetchTimelines(accounts);
        var (kept, reverse) = (0, Reverse(side.Direction));
        for (var i = 0; i < accounts.Count; i++)
        {
            var isKept = Cost(accounts[i], reverse, side.From, side.To) > 4 * LeastFetch;
            var contacts = isKept ? default : Contacts(accounts[i], reverse, side.From, side.To);
            while (!isKept && contacts.MoveNext())
            {
                isKept = contacts.Current.Account == side.Account;
            }

            accounts[kept] = accounts[i];
            kept += isKept ? 1 : 0;
        }

        accounts.RemoveRange(kept, accounts.Count - kept);
    }
}
