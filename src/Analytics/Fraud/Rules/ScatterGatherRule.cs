using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// A source pays several intermediaries, who each pay one sink. A new transfer is tried as a first leg and as a second.
/// Either way it fixes one end (the anchor) and one intermediary, which leaves the far end to be found.
/// </summary>
internal sealed class ScatterGatherRule(RuleContext context)
    : BatchRule(context, RuleNames.ScatterGather, context.Settings.ScatterGather.Enabled, context.Settings.ScatterGather.Window)
{
    private const int FewContacts = 64;

    private readonly int _least = context.Settings.ScatterGather.MinIntermediaries;
    private readonly Intermediaries _intermediaries = new(context.View);
    private readonly List<int> _farEnds = [];
    private readonly List<int> _counterparties = [];
    private readonly List<int> _common = [];
    private readonly List<int> _paidIn = [];
    private readonly List<int> _paidOn = [];
    private readonly List<(int Cost, int Account)> _others = [];
    private readonly List<Relay> _relays = [];
    private readonly PriorityQueue<Relay, long> _open = new();
    private readonly AccountMap<long> _nearest = new();
    private readonly AccountMap<int> _counts = new();

    public override bool FeedsRings => true;

    public override void Search(in Link transfer)
    {
        var time = transfer.Time;
        SearchFrom(transfer.From, transfer.To, Direction.Out, time, (time, time + Window));
        SearchFrom(transfer.To, transfer.From, Direction.In, time, (time - Window, time));
    }

    public override bool CanBeSubject(int accounts) => accounts == 2;

    public override int[]? Prove(ReadOnlySpan<int> subject, long from, long to)
    {
        var (source, sink) = (subject[0], subject[1]);
        _intermediaries.Find(source, sink, from, to, Window, _common);
        _relays.Clear();

        // Two hubs share thousands of accounts, of which a few suffice: try early, then whenever the number has doubled.
        for (var tried = 0; _common.Count >= _least && tried < _common.Count;)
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

    public override bool Accepts(int[] proof) => proof.Length >= 2 * _least && base.Accepts(proof);

    private void SearchFrom(int anchor, int middle, Direction direction, long time, (long From, long To) otherLeg)
    {
        var (from, to) = (time - Window, time + Window);
        if (!View.MayHaveContacts(1, middle, direction, otherLeg.From, otherLeg.To) || !View.MayHaveContacts(_least, anchor, direction, from, to))
        {
            return;
        }

        var cost = View.Cost(middle, direction, otherLeg.From, otherLeg.To);
        if (cost <= FewContacts)
        {
            SearchContacts(anchor, middle, direction, time, otherLeg);
            return;
        }

        var graph = View.Ledger.Graph;
        if (graph.Degree(anchor, direction) < _least)
        {
            return;
        }

        cost = Math.Min(cost, graph.Degree(middle, direction));
        if (cost <= FewContacts || !TryFarEndsThroughOthers(anchor, middle, direction, from, to, cost))
        {
            View.CopyCounterparties(middle, direction, otherLeg.From, otherLeg.To, _farEnds);
        }

        foreach (var far in _farEnds)
        {
            TryEnds(anchor, direction, far, from, to);
        }
    }

    /// <summary>A window must hold the other leg too, so the leg nearest in time bounds the search for its far end.</summary>
    private void SearchContacts(int anchor, int middle, Direction direction, long time, (long From, long To) otherLeg)
    {
        _nearest.Clear();
        foreach (var contact in View.Contacts(middle, direction, otherLeg.From, otherLeg.To))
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
        var (source, sink) = LiveView.Pair(anchor, direction, far);
        if (far != anchor && View.MayHaveContacts(_least, far, LiveView.Reverse(direction), from, to) && !Stands([source, sink]))
        {
            Report([source, sink], Prove([source, sink], from, to));
        }
    }

    /// <summary>
    /// Where the intermediary is a hub, finds the far ends through the anchor's other counterparties instead. A far end
    /// deals with at least (least - 1) of those, so the (least - 2) dearest can be left out and it is still met.
    /// </summary>
    private bool TryFarEndsThroughOthers(int anchor, int middle, Direction direction, long from, long to, int directCost)
    {
        if (_least < 2 || Math.Min(View.Cost(anchor, direction, from, to), View.Ledger.Graph.Degree(anchor, direction)) > directCost)
        {
            return false;
        }

        View.CopyCounterparties(anchor, direction, from, to, _counterparties);
        _others.Clear();
        foreach (var other in _counterparties)
        {
            if (other != middle)
            {
                _others.Add((View.Cost(other, direction, from, to), other));
            }
        }

        _others.Sort();
        var needed = Math.Max(0, _others.Count - (_least - 2));
        if (_others.Take(needed).Sum(other => (long)other.Cost) > directCost)
        {
            return false;
        }

        _farEnds.Clear();
        _counts.Clear();
        foreach (var (_, other) in _others.Take(needed))
        {
            View.CopyCounterparties(other, direction, from, to, _counterparties);
            foreach (var far in _counterparties)
            {
                if (_counts.TryAdd(far) && View.Ledger.Graph.HasEdge(middle, direction, far))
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
