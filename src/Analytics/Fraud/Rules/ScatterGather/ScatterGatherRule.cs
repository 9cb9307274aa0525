using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// A source pays several intermediaries, who each pay one sink. A new transfer is tried as a second leg and, if it came
/// late, as a first. Either way it fixes one end (the anchor) and one intermediary, whose contacts are the possible far
/// ends. <see cref="RelayProver"/> then judges each pair of ends.
/// </summary>
internal sealed class ScatterGatherRule : BatchRule
{
    private const int FewContacts = 16;

    private readonly int _least;
    private readonly RelayProver _prover;
    private readonly SharedFarEnds _sharedFarEnds;
    private readonly List<int> _farEnds = [];
    private readonly List<int> _sources = [];
    private readonly List<int> _transfers = [];
    private readonly List<Contact> _contacts = [];
    private readonly AccountMap<long> _nearest = new();

    public ScatterGatherRule(RuleContext context)
        : base(context, RuleNames.ScatterGather, context.Settings.ScatterGather.Enabled,
            context.Settings.ScatterGather.Window)
    {
        _least = context.Settings.ScatterGather.MinIntermediaries;
        Hubs = new Hubs(View, context.Settings.Hub.MaxTransfers, Window);
        var intermediaries = new Intermediaries(View);
        _prover = new RelayProver(View, Hubs, intermediaries, _least, Window);
        _sharedFarEnds = new SharedFarEnds(View, intermediaries, _least);
    }

    public override bool FeedsRings => true;

    public override Hubs Hubs { get; }

    /// <summary>Most searches end with what the sender's last few payers have paid, so that is loaded ahead.</summary>
    public override void Prepare(ReadOnlySpan<Link> transfers)
    {
        _sources.Clear();
        foreach (ref readonly var transfer in transfers)
        {
            var (from, to) = (transfer.Time - Window, transfer.Time);
            if (View.TryGetShort(transfer.From, Direction.In, from, to, int.MaxValue, out var payers))
            {
                var first = Math.Max(0, payers.Length - FewContacts);
                for (var at = payers.Length - 1; at >= first && payers[at].Time >= from; at--)
                {
                    _sources.Add(payers[at].Account);
                }
            }
        }

        View.PrefetchTimelines(_sources);
        foreach (var source in _sources)
        {
            View.PrefetchEnd(source, Direction.Out);
        }
    }

    public override void Search(in Link transfer)
    {
        var closing = ClosedEarlier(transfer.Time);
        if (!closing.IsEmpty)
        {
            SearchFrom(transfer.From, transfer.To, Direction.Out, closing);
        }

        SearchFrom(transfer.To, transfer.From, Direction.In, closing.IsEmpty ? TimeRange.At(transfer.Time) : closing);
    }

    public override void FollowHub(int account, TimeRange closing, bool mayHaveCeased)
    {
        var (from, to) = (closing.From - Window, closing.To);
        View.CopyDistinct(View.SideOf(account, Direction.Out, from, to), _farEnds);
        foreach (var sink in _farEnds)
        {
            View.CopyTransfers((account, sink), from, to, _transfers);
            Findings.Doubts.UnionWith(_transfers.SelectMany(Findings.Standing.LeaningOn)
                .Where(result => result.Rule == Name && result.Accounts[1] == sink));
        }

        if (mayHaveCeased)
        {
            View.CopyDistinct(View.SideOf(account, Direction.In, from, to), _sources);
            foreach (var source in _sources)
            {
                View.Budget.Inner(() => _farEnds.ForEach(sink => TryEnds(source, Direction.Out, sink, closing)));
            }
        }
    }

    public override bool CanBeSubject(int accounts) => accounts == 2;

    public override Witness? Prove(ReadOnlySpan<int> subject, long from, long to)
    {
        var paid = View.SideOf(subject[0], Direction.Out, from, to);
        var paying = View.SideOf(subject[1], Direction.In, from, to);
        return _prover.MayProve(paid, paying) ? _prover.Prove(paid, paying, closing: null) : null;
    }

    public override Witness? Judge(ReadOnlySpan<int> subject, int[] proof)
    {
        var (source, closing) = (subject[0], proof.Max(View.TimeOf));
        var hasHub = proof.Select(View.LinkOf).Any(leg => leg.From == source && Hubs.IsHub(leg.To, closing));
        return proof.Length >= 2 * _least && IsWithinWindow(proof) && !hasHub ? new Witness(proof) : null;
    }

    /// <summary>Searches from a leg whose time is the first of the closing times.</summary>
    private void SearchFrom(int anchor, int middle, Direction direction, TimeRange closing)
    {
        var time = closing.From;
        var otherLeg = direction == Direction.Out ? closing : new TimeRange(time - Window, time);
        if (!View.MayHaveContacts(_least, anchor, direction, time - Window, closing.To)
            || !View.MayHaveContacts(1, middle, direction, otherLeg.From, otherLeg.To))
        {
            return;
        }

        closing = Hubs.WhenNoHub(middle, closing, out _);
        if (closing.IsEmpty)
        {
            return;
        }

        otherLeg = OtherLeg(anchor, middle, direction, time, closing);
        if (View.TryCopyContacts(middle, direction, otherLeg.From, otherLeg.To, FewContacts, _contacts))
        {
            SearchContacts(anchor, direction, closing);
            return;
        }

        var others = View.SideOf(anchor, direction, closing.From - Window, closing.To);
        var direct = View.SideOf(middle, direction, otherLeg.From, otherLeg.To);
        if (others.Size < _least)
        {
            return;
        }

        if (direct.Size <= FewContacts || !_sharedFarEnds.TryFind(others, direct, _farEnds))
        {
            View.CopyDistinct(direct, _farEnds);
        }

        View.PrefetchTimelines(_farEnds);
        foreach (var far in _farEnds)
        {
            TryEnds(anchor, direction, far, closing);
        }
    }

    /// <summary>
    /// When the intermediary's other leg may lie. Beyond a twin of this leg, between the same two accounts, the twin
    /// serves as well and has its own search. But a later second leg may close a proof after some other intermediary
    /// has ceased to be a hub.
    /// </summary>
    private TimeRange OtherLeg(int anchor, int middle, Direction direction, long time, TimeRange closing)
    {
        if (direction == Direction.Out)
        {
            return new TimeRange(
                time, Math.Min(closing.To, View.NearbyTwin(anchor, direction, middle, time, Window) - 1));
        }

        var from = Hubs.IsBounded
            ? closing.From - Window
            : View.NearbyTwin(anchor, direction, middle, time, Window) + 1;
        return new TimeRange(from, time);
    }

    /// <summary>
    /// A window must hold the other leg too, so the leg nearest in time narrows the closing times for its far end.
    /// </summary>
    private void SearchContacts(int anchor, Direction direction, TimeRange closing)
    {
        _nearest.Clear();
        foreach (var contact in _contacts)
        {
            ref var nearest = ref _nearest.GetOrAdd(contact.Account, out var isFirst);
            nearest = isFirst || direction == Direction.In ? contact.Time : nearest;
            View.PrefetchTimelines(contact.Account);
        }

        foreach (var (far, nearest) in _nearest.Entries)
        {
            TryEnds(anchor, direction, far,
                new TimeRange(Math.Max(closing.From, nearest), Math.Min(closing.To, nearest + Window)));
        }
    }

    private void TryEnds(int anchor, Direction direction, int far, TimeRange closing)
    {
        var (from, to, reverse) = (closing.From - Window, closing.To, LiveView.Reverse(direction));
        if (far == anchor || closing.IsEmpty || !View.MayHaveContacts(_least, far, reverse, from, to))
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
        var areBusy = Math.Min(paid.Size, paying.Size) > FewContacts;
        if (!(areBusy && Stands(subject)) && _prover.MayProve(paid, paying) && !Stands(subject))
        {
            Report(subject, _prover.Prove(paid, paying, closing));
        }
    }
}
