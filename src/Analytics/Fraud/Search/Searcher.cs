using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>One thread's instance of every enabled per-batch rule.</summary>
internal sealed class Searcher
{
    private const int PrefetchDistance = 3;

    private readonly int _budget;
    private readonly long _longestWindow;

    public Searcher(PaymentLedger ledger, RuleSettings settings, SubjectMap<BatchResult> standing)
    {
        _budget = settings.SearchBudget;
        View = new LiveView(ledger);
        Findings = new Findings(standing);
        Rules = BatchRule.CreateEnabled(new RuleContext(settings, View, Findings));
        _longestWindow = Rules.Select(rule => rule.Window).DefaultIfEmpty().Max();
    }

    public LiveView View { get; }

    public Findings Findings { get; }

    public BatchRule[] Rules { get; }

    public List<(string Rule, int Transfer)> Cuts { get; } = [];

    /// <summary>
    /// Nearly every search reads the timelines of the transfer's two accounts, then those of their latest counterparties, and
    /// ends there. Each of those loads is started a few transfers before the one that needs it.
    /// </summary>
    public void Search(ReadOnlySpan<Link> transfers)
    {
        var graph = View.Ledger.Graph;
        for (var i = -4 * PrefetchDistance; i < transfers.Length; i++)
        {
            if (i + (4 * PrefetchDistance) is var first && first < transfers.Length)
            {
                graph.PrefetchTimelines(transfers[first].From);
                graph.PrefetchTimelines(transfers[first].To);
                View.Ledger.Transfers.PrefetchRecord(transfers[first].Transfer);
            }

            if (i + (3 * PrefetchDistance) is var second && (uint)second < (uint)transfers.Length)
            {
                graph.PrefetchTimelineEnds(transfers[second].From);
                graph.PrefetchTimelineEnds(transfers[second].To);
            }

            if (i + (2 * PrefetchDistance) is var third && (uint)third < (uint)transfers.Length)
            {
                var (payer, payee) = NextOut(transfers[third]);
                graph.PrefetchTimelines(payer);
                graph.PrefetchTimelines(payee);
            }

            if (i + PrefetchDistance is var fourth && (uint)fourth < (uint)transfers.Length)
            {
                var (payer, payee) = NextOut(transfers[fourth]);
                graph.PrefetchTimelineEnds(payer);
                graph.PrefetchTimelineEnds(payee);
            }

            if (i >= 0 && transfers[i].InTimelines && View.Ledger.IsLive(transfers[i].Transfer))
            {
                Search(transfers[i]);
            }
        }
    }

    /// <summary>Finds a proof for a subject that is known to have stood, without searching the graph around it.</summary>
    public void Restore(string ruleName, IReadOnlyList<string> subject, long earliestTime)
    {
        int[] accounts = [.. subject.Select(View.Ledger.FindAccount)];
        var rule = Array.Find(Rules, each => each.Name == ruleName);
        if (rule is null || accounts.Contains(-1) || !rule.CanBeSubject(accounts.Length) || Findings.Stands(rule.Name, accounts))
        {
            return;
        }

        View.Budget.Reset(long.MaxValue);
        if ((rule.Prove(accounts, earliestTime, earliestTime + rule.Window) ?? rule.ProveAfresh(accounts)) is { } proof)
        {
            Findings.Add(rule.Name, accounts, proof);
        }
    }

    /// <summary>Who last paid the sender, and whom the receiver has paid since. The sender stands in for either.</summary>
    private (int Payer, int Payee) NextOut(in Link transfer) => (
        LastSince(transfer.Time - _longestWindow, transfer.From, Direction.In) ?? transfer.From,
        LastSince(transfer.Time, transfer.To, Direction.Out) ?? transfer.From);

    private int? LastSince(long time, int account, Direction direction)
    {
        ref readonly var timeline = ref View.Ledger.Graph.Timeline(account, direction);
        return timeline.Count > 0 && timeline.Last is var last && last.Time >= time ? last.Account : null;
    }

    private void Search(in Link transfer)
    {
        foreach (var rule in Rules)
        {
            try
            {
                View.Budget.Reset(_budget);
                rule.Search(transfer);
            }
            catch (SearchCutException)
            {
                Cuts.Add((rule.Name, transfer.Transfer));
            }
        }
    }
}
