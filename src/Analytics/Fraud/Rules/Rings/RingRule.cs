using System.Runtime.InteropServices;
using LHGstore.Analytics.Cases;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>Ties suspects that deal with each other into rings, and sends the rings whose members changed.</summary>
internal sealed class RingRule(
    RingSettings settings, SearchTuning tuning, ResultBook book, DisjointSets sets, RemoteGraph? remote)
{
    /// <summary>A ring names at most this many of the results that it ties together.</summary>
    public const int MaxResultsNamed = 1000;

    /// <summary>What hashing an id costs, in the units of <see cref="Slices"/>.</summary>
    private const int WorkPerId = 32;

    private readonly SuspectGraph _graph = new(sets, remote, tuning);
    private readonly RingMembers _members = new(settings.MinAccounts);
    private readonly Dictionary<string, (StandingResult Ring, long SeenInPass)> _rings = new(StringComparer.Ordinal);
    private HashSet<string> _touched = new(StringComparer.Ordinal);
    private long _pass;

    /// <summary>
    /// Notes the accounts that a batch's cancels and unflags touched: a ring that ends without one has aged out.
    /// </summary>
    public void FollowBatch(PaymentLedger ledger)
    {
        _touched.UnionWith(ledger.Unflagged);
        foreach (var transfer in ledger.Cancelled)
        {
            _touched.Add(ledger.Accounts.TextOf(ledger.Transfers[transfer].From));
            _touched.Add(ledger.Accounts.TextOf(ledger.Transfers[transfer].To));
        }
    }

    /// <param name="cut">A cut opened just now.</param>
    /// <param name="results">The per-batch results that stand at it.</param>
    public IEnumerable<Slice> Run(LedgerCut cut, IEnumerable<StandingResult> results)
    {
        var touched = _touched;
        _touched = new HashSet<string>(StringComparer.Ordinal);
        _pass++;
        var feeding = results.Where(result => result.Prover is { FeedsRings: true });

        // By component. The rings that have not changed are then taken out.
        Dictionary<int, Draft> drafts = [];
        return Slices.InTurn(
            () => _graph.Connect(cut, feeding),
            () => _members.Update(_graph, cut.Ledger),
            () => Slices.Each(_members.Sorted, member => AddMember(drafts, member.Name, member.Account)),
            () => Slices.Each(drafts.Keys, component => DropIfUnchanged(drafts, component)),
            () => Slices.Each(drafts.Count > 0 ? feeding : [], result => NameResult(drafts, result)),
            () => remote is null ? AddUp(drafts, cut) : AddUpInParts(drafts, remote, cut),
            () => Slices.Each(drafts.Values, Send),
            () => EndUnseen(cut, touched));
    }

    private static IEnumerable<Slice> AddUpInParts(Dictionary<int, Draft> drafts, RemoteGraph graph, LedgerCut cut) =>
        drafts.Values.SelectMany(draft => new RemoteSuspects(graph, cut.Horizon)
            .FindAmounts(draft.Members.ConvertAll(graph.NumberOf), draft.Totals.Add));

    private int AddMember(Dictionary<int, Draft> drafts, string name, int account)
    {
        var component = _graph.ComponentOf(account);
        ref var draft = ref CollectionsMarshal.GetValueRefOrAddDefault(drafts, component, out var isKnown);
        draft ??= new Draft(book.IdOf(RuleNames.Ring, name), new List<string>(_graph.SizeOfComponent(account)));
        draft.Members.Add(name);
        if (_graph.Flagged.ContainsKey(account))
        {
            draft.Flagged.Add(name);
        }

        return isKnown ? 1 : WorkPerId;
    }

    private int DropIfUnchanged(Dictionary<int, Draft> drafts, int component)
    {
        var draft = drafts[component];
        if (book.Find(draft.Id) is { Text: { } last } ring && last.Subject.SequenceEqual(draft.Members))
        {
            _rings[draft.Id] = (ring, _pass);
            drafts.Remove(component);
        }

        return WorkPerId;
    }

    private int NameResult(Dictionary<int, Draft> drafts, StandingResult result)
    {
        var draft = drafts.GetValueOrDefault(_graph.ComponentOf(result.Accounts[0]));
        if (draft is null || draft.Results.Count == MaxResultsNamed)
        {
            return 1;
        }

        draft.Results.Add(result.Id);
        return WorkPerId;
    }

    private IEnumerable<Slice> AddUp(Dictionary<int, Draft> drafts, LedgerCut cut)
    {
        var (ledger, changed, count) = (cut.Ledger, new BitSet(), drafts.Values.Sum(draft => draft.Members.Count));
        Dictionary<int, string> currencies = [];
        return count == 0 ? [] : Slices.Each(_members.Sorted, member => Mark(member.Account))
            .Concat(new TransfersAmong(cut, changed, count, tuning).List(Add, isOneEnough: false));

        int Mark(int account)
        {
            if (drafts.ContainsKey(_graph.ComponentOf(account)))
            {
                changed.Add(account);
            }

            return 1;
        }

        void Add(ReadOnlySpan<int> transfers)
        {
            foreach (var transfer in transfers)
            {
                ref readonly var record = ref ledger.Transfers[transfer];
                var number = ledger.Transfers.CurrencyOf(transfer);
                ref var currency = ref CollectionsMarshal.GetValueRefOrAddDefault(currencies, number, out _);
                currency ??= ledger.CurrencyName(number) ?? "";
                drafts[_graph.ComponentOf(record.From)].Totals.Add(
                    currency, cut.Ledger.Transfers.ValueOf(record.Amount));
            }
        }
    }

    private int Send(Draft draft)
    {
        draft.Results.Sort(StringComparer.Ordinal);
        var summary = new RingSummary(draft.Totals.Count, draft.Totals.ByCurrency(), draft.Results, draft.Flagged);
        var message = new FraudResult(draft.Id, RuleNames.Ring, ResultStatus.Raised, draft.Members, [], summary);
        if (book.Find(draft.Id) is { } ring)
        {
            book.UpdateRing(ring, message);
            _rings[draft.Id] = (ring, _pass);
        }
        else if (book.HasRoomFor(RuleNames.Ring))
        {
            _rings[draft.Id] = (book.RaiseRing(message), _pass);
        }

        return 4 * WorkPerId;
    }

    private IEnumerable<Slice> EndUnseen(LedgerCut cut, HashSet<string> touched)
    {
        foreach (var (id, (ring, seenInPass)) in _rings)
        {
            if (seenInPass != _pass)
            {
                var hasAged = cut.Horizon != long.MinValue
                    && !ring.Describe().Subject.Any(member => touched.Contains(member) || _members.Contains(member));
                _rings.Remove(id);
                book.End(ring, hasAged ? ResultStatus.Expired : ResultStatus.Retracted);
            }

            yield return default;
        }
    }

    private sealed record Draft(string Id, List<string> Members)
    {
        public List<string> Flagged { get; } = [];

        public List<string> Results { get; } = [];

        public RingTotals Totals { get; } = new();
    }
}
