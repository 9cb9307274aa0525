using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// A source pays several intermediaries, who each pay one sink. A new transfer is tried as a first leg and as a second.
/// Either way it fixes one end (the anchor) and one intermediary, which leaves the far end to be found.
/// </summary>
internal sealed class ScatterGatherRule(RuleContext context)
    : BatchRule(context, RuleNames.ScatterGather, context.Settings.ScatterGather.Enabled, context.Settings.ScatterGather.Window)
{
    private const int FewContacts = 16;
    private const int ProbesPerFarEnd = 4;

    private readonly int _least = context.Settings.ScatterGather.MinIntermediaries;
    private readonly Intermediaries _intermediaries = new(context.View);
    private readonly List<int> _farEnds = [];
    private readonly List<int> _counterparties = [];
    private readonly List<int> _common = [];
    private readonly List<int> _paidIn = [];
    private readonly List<int> _paidOn = [];
    private readonly List<Side> _others = [];
    private readonly List<Contact> _contacts = [];
    private readonly List<Relay> _relays = [];
    private readonly PriorityQueue<Relay, long> _open = new();
    private readonly AccountMap<long> _nearest = new();
    private readonly AccountMap<int> _counts = new();

    public override bool FeedsRings => true;

    public override void Search(in Link transfer)
    {
        SearchFrom(transfer.From, transfer.To, Direction.Out, transfer.Time);
        SearchFrom(transfer.To, transfer.From, Direction.In, transfer.Time);
    }

    public override bool CanBeSubject(int accounts) => accounts == 2;

    public override int[]? Prove(ReadOnlySpan<int> subject, long from, long to)
    {
        var (source, sink) = (subject[0], subject[1]);
        var (paid, paying) = (View.SideOf(source, Direction.Out, from, to), View.SideOf(sink, Direction.In, from, to));
        return Math.Min(paid.Size, paying.Size) >= _least && FindCommon(paid, paying) ? ProveThroughCommon(source, sink, from, to) : null;
    }

    public override bool Accepts(int[] proof) => proof.Length >= 2 * _least && base.Accepts(proof);

    /// <summary>Says whether enough accounts may have passed money on from one side to the other.</summary>
    private bool FindCommon(in Side paid, in Side paying)
    {
        _intermediaries.FindShared(paid, paying, _common);
        if (_common.Count >= _least)
        {
            _intermediaries.KeepRelays(_common, paid.Account, paying.Account, paid.From, paid.To);
        }

        return _common.Count >= _least;
    }

    private int[]? ProveThroughCommon(int source, int sink, long from, long to)
    {
        // Two hubs share thousands of accounts, of which a few suffice: try early, then whenever the number has doubled.
        _relays.Clear();
        for (var tried = 0; tried < _common.Count;)
        {
            for (var until = Math.Min(_common.Count, Math.Max(_least, 2 * tried)); tried < until; tried++)
            {
                View.CopyTransfers((source, _common[tried]), from, to, _paidIn);
                View.CopyTransfers((_common[tried], sink), from, to, _paidOn);
                AddRelays(_common[tried]);
            }

            if (_relays.Count >= _least && FitWindow() is { } proof)
            {
                return proof;
            }
        }

        return null;
    }

    private void SearchFrom(int anchor, int middle, Direction direction, long time)
    {
        var (from, to) = (time - Window, time + Window);
        var otherLeg = direction == Direction.Out ? (From: time, To: to) : (From: from, To: time);
        if (!View.MayHaveContacts(_least, anchor, direction, from, to) || !View.MayHaveContacts(1, middle, direction, otherLeg.From, otherLeg.To))
        {
            return;
        }

        // Another transfer between the same two that lies nearer to the other leg serves as well, and has its own search.
        var twin = View.NearbyTwin(anchor, direction, middle, time, Window);
        otherLeg = direction == Direction.Out ? (time, twin - 1) : (twin + 1, time);
        if (View.TryCopyContacts(middle, direction, otherLeg.From, otherLeg.To, FewContacts, _contacts))
        {
            SearchContacts(anchor, direction, time);
            return;
        }

        var (others, direct) = (View.SideOf(anchor, direction, from, to), View.SideOf(middle, direction, otherLeg.From, otherLeg.To));
        if (others.Size < _least)
        {
            return;
        }

        if (direct.Size <= FewContacts || !TryFarEndsThroughOthers(others, direct))
        {
            View.CopyDistinct(direct, _farEnds);
        }

        View.Ledger.Graph.PrefetchTimelines(_farEnds);
        foreach (var far in _farEnds)
        {
            TryEnds(anchor, direction, far, from, to);
        }
    }

    /// <summary>A window must hold the other leg too, so the leg nearest in time bounds the search for its far end.</summary>
    private void SearchContacts(int anchor, Direction direction, long time)
    {
        _nearest.Clear();
        foreach (var contact in _contacts)
        {
            ref var nearest = ref _nearest.GetOrAdd(contact.Account, out var isFirst);
            nearest = isFirst || direction == Direction.In ? contact.Time : nearest;
            View.Ledger.Graph.PrefetchTimelines(contact.Account);
        }

        foreach (var (far, nearest) in _nearest.Entries)
        {
            TryEnds(anchor, direction, far, Math.Max(time, nearest) - Window, Math.Min(time, nearest) + Window);
        }
    }

    private void TryEnds(int anchor, Direction direction, int far, long from, long to)
    {
        var reverse = LiveView.Reverse(direction);
        if (far == anchor || !View.MayHaveContacts(_least, far, reverse, from, to))
        {
            return;
        }

        var farSide = View.SideOf(far, reverse, from, to);
        if (farSide.Size < _least)
        {
            return;
        }

        // Ask the cheaper question first: of two busy accounts, whether they stand.
        var anchorSide = View.SideOf(anchor, direction, from, to);
        var (paid, paying) = direction == Direction.Out ? (anchorSide, farSide) : (farSide, anchorSide);
        ReadOnlySpan<int> subject = [paid.Account, paying.Account];
        if (!(Math.Min(paid.Size, paying.Size) > FewContacts && Stands(subject)) && FindCommon(paid, paying) && !Stands(subject))
        {
            Report(subject, ProveThroughCommon(paid.Account, paying.Account, from, to));
        }
    }

    /// <summary>
    /// Where the intermediary is a hub, narrows its far ends to those of the anchor's other counterparties. A far end deals
    /// with at least (least - 1) of those, so the (least - 2) dearest can be left out and it is still met.
    /// </summary>
    private bool TryFarEndsThroughOthers(in Side anchor, in Side direct)
    {
        if (_least < 2 || anchor.Size > direct.Size)
        {
            return false;
        }

        View.CopyDistinct(anchor, _counterparties);
        _others.Clear();
        foreach (var other in _counterparties)
        {
            if (other != direct.Account)
            {
                _others.Add(View.SideOf(other, direct.Direction, anchor.From, anchor.To));
            }
        }

        _others.Sort((left, right) => left.Size.CompareTo(right.Size));
        var needed = CollectionsMarshal.AsSpan(_others)[..Math.Max(0, _others.Count - (_least - 2))];
        long probes = 0;
        foreach (var other in needed)
        {
            probes += Math.Min(Math.Min(other.Size, direct.Size), (other.Size + (long)direct.Size) / Intermediaries.ContactsPerProbe);
        }

        if (probes > (long)direct.Size * ProbesPerFarEnd)
        {
            return false;
        }

        _farEnds.Clear();
        _counts.Clear();
        foreach (var other in needed)
        {
            _intermediaries.FindShared(other, direct, _common);
            foreach (var far in _common)
            {
                if (_counts.TryAdd(far))
                {
                    _farEnds.Add(far);
                }
            }
        }

        return true;
    }

    /// <summary>Sweeps the window's start across the relays, and stops where enough intermediaries have one that fits.</summary>
    private int[]? FitWindow()
    {
        _relays.Sort((left, right) => left.EarliestStart.CompareTo(right.EarliestStart));
        _open.Clear();
        _counts.Clear();
        var distinct = 0;
        foreach (var relay in _relays)
        {
            while (_open.TryPeek(out _, out var latestStart) && latestStart < relay.EarliestStart)
            {
                distinct -= --_counts.GetOrAdd(_open.Dequeue().Middle, out _) == 0 ? 1 : 0;
            }

            _open.Enqueue(relay, relay.LatestStart);
            if (_counts.GetOrAdd(relay.Middle, out _)++ == 0 && ++distinct >= _least)
            {
                var fitting = _open.UnorderedItems.Select(item => item.Element).DistinctBy(each => each.Middle);
                return [.. fitting.OrderBy(each => each.LatestStart).SelectMany(each => (int[])[each.PaidIn, each.PaidOn])];
            }
        }

        return null;
    }

    /// <summary>Pairs each payment onward with the latest payment in before it: any earlier one fits fewer windows.</summary>
    private void AddRelays(int middle)
    {
        var next = 0;
        foreach (var paidOn in _paidOn)
        {
            var before = next;
            while (next < _paidIn.Count && View.TimeOf(_paidIn[next]) <= View.TimeOf(paidOn))
            {
                next++;
            }

            if (next > before && View.TimeOf(paidOn) - View.TimeOf(_paidIn[next - 1]) <= Window)
            {
                _relays.Add(new Relay(middle, _paidIn[next - 1], paidOn, View.TimeOf(paidOn) - Window, View.TimeOf(_paidIn[next - 1])));
            }
        }
    }

    /// <summary>Two legs through one intermediary, and the starts of the windows that hold both.</summary>
    private readonly record struct Relay(int Middle, int PaidIn, int PaidOn, long EarliestStart, long LatestStart);
}
