using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>One thread's instance of every enabled per-batch rule. It works in rounds of bounded length.</summary>
internal sealed class Searcher
{
    private const int TransfersPerGroup = 64;

    /// <summary>A few milliseconds. A round also finishes the search that it is in.</summary>
    private const int StepsPerRound = 250_000;
    private const int FindingsPerRound = 2_000;

    /// <summary>What starting any search is taken to cost.</summary>
    private const int StepsPerSearch = 4;

    private readonly int _budget;
    private readonly BatchRule[] _hubRules;
    private readonly List<int> _transfers = [];
    private readonly List<LoadSpan> _spans = [];
    private long _roundEnd;

    public Searcher(
        LiveView view, RuleSettings settings, SearchTuning tuning, ResultBook standing, LatestTimes earlier)
    {
        _budget = settings.SearchBudget;
        View = view;
        Findings = new Findings(standing);
        Rules = RuleList.CreateEnabled(new RuleContext(settings, tuning, View, Findings, earlier));
        _hubRules = Array.FindAll(Rules, rule => rule.Hubs is { IsBounded: true });
    }

    public LiveView View { get; }

    public Findings Findings { get; }

    public BatchRule[] Rules { get; }

    /// <summary>
    /// The late transfers and the cancels of this batch, at each account that they may have tipped over the hub bound.
    /// </summary>
    public List<LoadChange> LoadChanges { get; } = [];

    /// <summary>The searches that missed something, to be run again once it has been fetched.</summary>
    public List<Action<Searcher>> Retries { get; } = [];

    public bool IsTired => View.Budget.Spent >= _roundEnd || Findings.Found.Count >= FindingsPerRound;

    public BatchRule RuleNamed(string name)
    {
        foreach (var rule in Rules)
        {
            if (rule.Name == name)
            {
                return rule;
            }
        }

        throw new ArgumentOutOfRangeException(nameof(name), name, "No such rule is enabled.");
    }

    public void BeginRound() => _roundEnd = View.Budget.Spent + StepsPerRound;

    /// <returns>How many of the transfers it searched: one group, or fewer if it tired.</returns>
    public int Search(ReadOnlySpan<Link> transfers)
    {
        var group = transfers[..Math.Min(transfers.Length, TransfersPerGroup)];
        Prefetch(group);
        foreach (var rule in Rules)
        {
            rule.Prepare(group);
        }

        // What was prepared is not thrown away for having ended the round.
        var roundEnd = Math.Max(_roundEnd, View.Budget.Spent + (StepsPerRound / 4));
        for (var index = 0; index < group.Length; index++)
        {
            // Preparing has read so much else that the processor has lost these pages' addresses.
            if (index + 2 < group.Length)
            {
                View.PrefetchEnds(group[index + 2].From);
                View.PrefetchEnds(group[index + 2].To);
            }

            if (group[index].IsVisible && View.Ledger.IsLive(group[index].Transfer))
            {
                Search(group[index]);
                if (View.Budget.Spent >= roundEnd || Findings.Found.Count >= FindingsPerRound)
                {
                    return index + 1;
                }
            }
        }

        return group.Length;
    }

    public void FollowCancel(int transfer)
    {
        var link = View.LinkOf(transfer);
        if (!link.IsVisible || link.Time < View.Ledger.Horizon)
        {
            return;
        }

        LoadChanges.AddRange(
            [new(link.From, link.Time, transfer, IsCancel: true), new(link.To, link.Time, transfer, IsCancel: true)]);
        foreach (var rule in Rules)
        {
            Run(rule, transfer, link, static (rule, link) => rule.FollowCancel(link));
        }
    }

    /// <summary>
    /// Tells each rule of the closing times at which one account's changes, in time order, may have tipped it.
    /// </summary>
    public void FollowLoad(ReadOnlySpan<LoadChange> changes)
    {
        foreach (var rule in _hubRules)
        {
            LoadSpans.List(changes, rule, _spans);
            foreach (var span in _spans)
            {
                Run(rule, span.Change.Transfer, span, static (rule, span) =>
                {
                    var closing = rule.Hubs?.WhenChanged(span.Change.Account, span.Closing, span.Added, span.Cancelled);
                    if (closing is { IsEmpty: false } changed)
                    {
                        rule.FollowHub(span.Change.Account, changed, mayHaveCeased: span.Cancelled > 0);
                    }
                }, changes: span.Added + span.Cancelled);
            }
        }
    }

    public void Revisit(Revisit revisit)
    {
        var rule = RuleNamed(revisit.Rule);
        View.BeginSearch(long.MaxValue);
        View.CopyTransfers((revisit.From, revisit.To), revisit.Time, revisit.Time, _transfers);
        if (View.HasMissed)
        {
            RetryLater(revisit, static (searcher, revisit) => searcher.Revisit(revisit));
        }

        foreach (var transfer in _transfers)
        {
            Run(rule, transfer, transfer, static (rule, transfer) => rule.Revisit(transfer));
        }
    }

    /// <summary>Finds a proof for a subject that is known to have stood, without searching for any other.</summary>
    public void Restore(string ruleName, IReadOnlyList<string> subject, long earliestTime)
    {
        int[] accounts = [.. subject.Select(View.Ledger.FindAccount)];
        var rule = Array.Find(Rules, each => each.Name == ruleName);
        if (rule is null || accounts.Contains(-1) || !rule.CanBeSubject(accounts.Length)
            || Findings.Stands(rule.Name, accounts))
        {
            return;
        }

        View.BeginSearch(long.MaxValue);
        var proof = rule.Prove(accounts, earliestTime, earliestTime + rule.Window);
        proof ??= View.HasMissed ? null : rule.ProveAfresh(accounts);
        if (View.HasMissed)
        {
            RetryLater(
                (ruleName, subject, earliestTime),
                static (searcher, known) => searcher.Restore(known.ruleName, known.subject, known.earliestTime));
        }
        else if (proof is not null)
        {
            Findings.Add(rule, accounts, proof);
        }
    }

    /// <summary>Every search starts with the timelines of the transfer's two accounts.</summary>
    private void Prefetch(ReadOnlySpan<Link> transfers)
    {
        foreach (ref readonly var link in transfers)
        {
            View.PrefetchTimelines(link.From);
            View.PrefetchTimelines(link.To);
            View.Ledger.Transfers.PrefetchRecord(link.Transfer);
        }

        foreach (ref readonly var link in transfers)
        {
            View.PrefetchEnds(link.From);
            View.PrefetchEnds(link.To);
        }
    }

    private void Search(in Link transfer)
    {
        foreach (var rule in Rules)
        {
            Run(rule, transfer.Transfer, transfer, static (rule, transfer) => rule.Search(transfer));
        }

        foreach (var rule in _hubRules)
        {
            if (!rule.ClosedEarlier(transfer.Time).IsEmpty)
            {
                LoadChanges.Add(new LoadChange(transfer.From, transfer.Time, transfer.Transfer, IsCancel: false));
                LoadChanges.Add(new LoadChange(transfer.To, transfer.Time, transfer.Transfer, IsCancel: false));
                break;
            }
        }
    }

    /// <summary>Runs one search. One that follows many changes at once may also read each of those.</summary>
    private void Run<T>(BatchRule rule, int origin, T argument, Action<BatchRule, T> search, int changes = 1)
    {
        try
        {
            View.BeginSearch(_budget + ((long)changes * StepsPerSearch));
            View.Budget.Spend(StepsPerSearch);
            search(rule, argument);
        }
        catch (SearchCutException)
        {
            if (!View.HasMissed)
            {
                Findings.Cuts.Add((rule.Name, origin));
            }
        }

        if (View.HasMissed)
        {
            RetryLater(
                (Rule: Array.IndexOf(Rules, rule), origin, argument, search, changes),
                static (again, run) =>
                    again.Run(again.Rules[run.Rule], run.origin, run.argument, run.search, run.changes));
        }
    }

    /// <summary>A method of its own, so that a search which misses nothing allocates no closure.</summary>
    private void RetryLater<T>(T state, Action<Searcher, T> retry) => Retries.Add(searcher => retry(searcher, state));
}
