using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>One thread's instance of every enabled per-batch rule.</summary>
internal sealed class Searcher
{
    private const int PrefetchDistance = 6;

    private readonly int _budget;

    public Searcher(PaymentLedger ledger, RuleSettings settings, SubjectMap<BatchResult> standing)
    {
        _budget = settings.SearchBudget;
        View = new LiveView(ledger);
        Findings = new Findings(standing);
        Rules = BatchRule.CreateEnabled(new RuleContext(settings, View, Findings));
    }

    public LiveView View { get; }

    public Findings Findings { get; }

    public BatchRule[] Rules { get; }

    public List<(string Rule, int Transfer)> Cuts { get; } = [];

    public void Search(ReadOnlySpan<Link> transfers)
    {
        var graph = View.Ledger.Graph;
        for (var i = -2 * PrefetchDistance; i < transfers.Length; i++)
        {
            if (i + (2 * PrefetchDistance) is var far && far < transfers.Length)
            {
                graph.PrefetchTimelines(transfers[far].From);
                graph.PrefetchTimelines(transfers[far].To);
            }

            // Applying the batch has just touched the other two timelines.
            if (i + PrefetchDistance is var near && (uint)near < (uint)transfers.Length)
            {
                graph.Timeline(transfers[near].From, Direction.In).PrefetchEnd();
                graph.Timeline(transfers[near].To, Direction.Out).PrefetchEnd();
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
