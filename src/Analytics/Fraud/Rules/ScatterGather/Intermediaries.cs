using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Finds the accounts that two sides share. Most of the scatter-gather rule's time goes here, for sides that turn out
/// to share too few, so it reads memory in sequence or ahead of need and never one miss at a time.
/// </summary>
internal sealed class Intermediaries(LiveView view)
{
    /// <summary>Looking for one edge costs about as much as reading this many contacts in sequence.</summary>
    public const int ContactsPerProbe = 16;

    private const int ShortTimeline = 64;

    private readonly AccountMarks _marks = new(view);
    private readonly AccountMap<byte> _seen = new();
    private readonly List<int> _accounts = [];

    /// <summary>Gives every shared account once, and perhaps some that are shared only at other times.</summary>
    public void FindShared(in Side one, in Side other, List<int> found)
    {
        var (near, far) = one.Size <= other.Size ? (one, other) : (other, one);
        found.Clear();
        view.CopySide(near, _accounts);
        if (far.Size / ContactsPerProbe <= _accounts.Count)
        {
            view.Budget.Spend(1 + ((_accounts.Count + far.Size) / ContactsPerProbe));
            _marks.Reset(_accounts);
            _marks.Take(far, found);
            return;
        }

        view.Budget.Spend(_accounts.Count);
        view.KeepThoseOn(far, _accounts);
        _seen.Clear();
        foreach (var account in CollectionsMarshal.AsSpan(_accounts))
        {
            if (_seen.TryAdd(account))
            {
                found.Add(account);
            }
        }
    }

    /// <summary>
    /// Drops the accounts that paid the sink nothing after the source first paid them, between two times.
    /// </summary>
    public void KeepRelays(List<int> middles, int source, int sink, long from, long to)
    {
        view.Budget.Spend(middles.Count);
        view.PrefetchTimelines(middles);
        foreach (var middle in middles)
        {
            view.PrefetchShort(middle, Direction.In);
            view.PrefetchShort(middle, Direction.Out);
        }

        var kept = 0;
        foreach (var middle in CollectionsMarshal.AsSpan(middles))
        {
            middles[kept] = middle;
            kept += Earliest(middle, Direction.In, source, from, to) is { } paid
                && Earliest(middle, Direction.Out, sink, paid, to) is not null ? 1 : 0;
        }

        CollectionsMarshal.SetCount(middles, kept);
    }

    /// <summary>
    /// The time of the first contact with the other between two times. A short timeline is quicker to read than the
    /// edge.
    /// </summary>
    private long? Earliest(int account, Direction direction, int other, long from, long to)
    {
        if (!view.TryGetShort(account, direction, from, to, ShortTimeline, out var contacts))
        {
            return view.FirstTime(LiveView.Pair(account, direction, other), from, to);
        }

        foreach (var contact in contacts)
        {
            if (contact.Account == other && contact.Time >= from)
            {
                return contact.Time <= to ? contact.Time : null;
            }
        }

        return null;
    }
}
