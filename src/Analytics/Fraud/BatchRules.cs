using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>Runs the per-batch rules over the cores, and proves a result again when a transfer that it leaned on goes.</summary>
internal sealed class BatchRules
{
    private const int TransfersPerClaim = 128;

    private readonly PaymentLedger _ledger;
    private readonly ResultBook _book;
    private readonly IDetectorListener _listener;
    private readonly int _budget;
    private readonly Searcher[] _searchers;
    private readonly Action<int> _search;
    private readonly SubjectMap<BatchResult> _standing = new();
    private readonly ProofIndex _leaning = new();
    private readonly PriorityQueue<BatchResult, long> _oldestFirst = new();
    private readonly List<BatchResult> _unproven = [];
    private int _claimed;

    public BatchRules(PaymentLedger ledger, RuleSettings settings, ResultBook book, IDetectorListener listener)
    {
        (_ledger, _book, _listener, _budget) = (ledger, book, listener, settings.SearchBudget);
        _searchers = [.. Enumerable.Range(0, ledger.Graph.PartitionCount).Select(_ => new Searcher(ledger, settings, _standing))];
        _search = partition =>
        {
            for (int start; (start = Interlocked.Add(ref _claimed, TransfersPerClaim) - TransfersPerClaim) < ledger.Added.Length;)
            {
                _searchers[partition].Search(ledger.Added.Slice(start, Math.Min(TransfersPerClaim, ledger.Added.Length - start)));
            }
        };
    }

    /// <summary>Rises whenever a result is raised or ended.</summary>
    public long Version { get; private set; }

    public bool HasRules => _searchers[0].Rules.Length > 0;

    public bool HasAgedProofs => _oldestFirst.TryPeek(out _, out var time) && time < _ledger.Horizon;

    public BatchResult[] Snapshot() => [.. _standing.Values];

    /// <summary>Brings the results up to date with the batch that the ledger has just applied.</summary>
    public void FollowBatch()
    {
        if (!HasRules)
        {
            return;
        }

        foreach (var transfer in _ledger.Cancelled)
        {
            while (_leaning.FirstOn(transfer) is { } result)
            {
                ProveAgain(result, ResultStatus.Retracted, _budget);
            }
        }

        _claimed = 0;
        var crew = _ledger.Added.Length > 2 * TransfersPerClaim ? _ledger.Crew : null;
        PartitionCrew.Run(crew, _searchers.Length, _search);
        RaiseFindings();
    }

    /// <summary>Deals with up to <paramref name="limit"/> results whose proof is past retention.</summary>
    public void ExpireProofs(int limit)
    {
        for (; limit > 0 && HasAgedProofs; limit--)
        {
            // A result is queued once for each proof that it has had.
            if (_oldestFirst.TryDequeue(out var result, out var time) && result.Proof.Length > 0 && result.EarliestTime == time)
            {
                ProveAgain(result, ResultStatus.Expired, _budget);
            }
        }
    }

    /// <summary>Gives each result whose last search was cut another, with twice the budget.</summary>
    public void RetryUnproven()
    {
        BatchResult[] waiting = [.. _unproven];
        _unproven.Clear();
        foreach (var result in waiting)
        {
            if (result.Unproven is var (_, ending, budget))
            {
                ProveAgain(result, ending, 2 * budget);
            }
        }
    }

    public void Restore((string Rule, IReadOnlyList<string> Subject, long EarliestTime)[] results)
    {
        PartitionCrew.Run(_ledger.Crew, _searchers.Length, partition =>
        {
            for (var i = partition; i < results.Length; i += _searchers.Length)
            {
                _searchers[partition].Restore(results[i].Rule, results[i].Subject, results[i].EarliestTime);
            }
        });
        RaiseFindings();
    }

    public bool TryAdopt(BatchResult result, int[] proof)
    {
        _searchers[0].View.Budget.Reset(long.MaxValue);
        if (!result.Prover.Accepts(proof))
        {
            return false;
        }

        result.Unproven = null;
        SetProof(result, proof);
        return true;
    }

    private void RaiseFindings()
    {
        foreach (var searcher in _searchers)
        {
            foreach (var finding in searcher.Findings.Found.Values)
            {
                Raise(finding);
            }

            searcher.Findings.Found.Clear();
            foreach (var (rule, transfer) in searcher.Cuts)
            {
                _listener.OnSearchCut(rule, $"transfer {_ledger.Describe(transfer).Id}");
            }

            searcher.Cuts.Clear();
        }
    }

    private void Raise(Finding finding)
    {
        if (_standing.Contains(finding.Rule, finding.Accounts))
        {
            return;
        }

        var subject = Array.ConvertAll(finding.Accounts, _ledger.Accounts.TextOf);
        var rule = _searchers[0].Rules.First(each => each.Name == finding.Rule);
        var result = new BatchResult(_book.IdOf(finding.Rule, subject), rule, finding.Accounts, subject);
        Array.ForEach(result.Accounts, _ledger.Accounts.Retain);
        SetProof(result, finding.Proof);
        _standing.Add(finding.Rule, finding.Accounts, result);
        _book.Raise(result);
        Version++;
    }

    private void ProveAgain(BatchResult result, ResultStatus ending, long budget)
    {
        int[]? proof;
        try
        {
            _searchers[0].View.Budget.Reset(budget);
            proof = result.Prover.ProveAfresh(result.Accounts);
        }
        catch (SearchCutException)
        {
            result.Unproven = (result.Describe(_ledger), ending, budget);
            SetProof(result, []);
            _unproven.Add(result);
            _listener.OnSearchCut(result.Rule, $"result {result.Id}");
            return;
        }

        if (proof is not null)
        {
            result.Unproven = null;
            SetProof(result, proof);
            _book.Update(result);
            return;
        }

        _book.End(result, ending);
        Version++;
        result.Unproven = null;
        SetProof(result, []);
        _standing.Remove(result.Rule, result.Accounts);
        Array.ForEach(result.Accounts, _ledger.ReleaseAccount);
    }

    private void SetProof(BatchResult result, int[] proof)
    {
        if (proof.AsSpan().SequenceEqual(result.Proof))
        {
            return;
        }

        _leaning.Remove(result);
        result.Proof = proof;
        _leaning.Add(result);
        if (proof.Length > 0)
        {
            result.EarliestTime = proof.Min(_searchers[0].View.TimeOf);
            if (_ledger.Retention is not null)
            {
                _oldestFirst.Enqueue(result, result.EarliestTime);
            }
        }
    }
}
