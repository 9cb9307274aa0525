using System.Runtime.InteropServices;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Brings the per-batch results up to date with a batch, on all cores and a slice at a time, and proves a result again
/// when its proof is cancelled, ages out or is ruled out by a bound.
/// </summary>
internal sealed class BatchRules
{
    private const int TransfersPerClaim = 128;
    private const int OthersPerClaim = 16;
    private const int MessagesPerSlice = 512;
    private const int RevisitsPerChange = 2;
    private const int KeptCapacity = 4096;

    private readonly PaymentLedger _ledger;
    private readonly RemoteGraph? _remote;
    private readonly IDetectorListener _listener;
    private readonly int _budget;
    private readonly ResultBook _results;
    private readonly LatestTimes _earlier;
    private readonly SearchCrew _crew;
    private readonly AgedProofs _aged;
    private readonly SureHubs[] _sureHubs;
    private readonly EarlyArrivals _early;
    private readonly long _longestWindow;
    private readonly List<Link> _searched = [];
    private readonly List<LoadChange> _loads = [];
    private readonly List<Range> _loadsByAccount = [];
    private readonly Queue<(StandingResult Result, long Sequence, ResultStatus Ending, long Budget)> _unproven = new();
    private readonly Dictionary<StandingResult, (ResultStatus Ending, long Budget, bool MayHold)> _missedProofs = [];
    private readonly HashSet<Revisit> _revisits = [];
    private readonly int _freeRevisits;
    private long _changesSinceRevisit;
    private long? _earliestRevisit;
    private int _messages;

    public BatchRules(
        PaymentLedger ledger,
        RemoteGraph? remote,
        RuleSettings settings,
        SearchTuning tuning,
        ResultBook book,
        IDetectorListener listener)
    {
        _remote = remote;
        (_ledger, _listener, _budget, _freeRevisits) = (ledger, listener, settings.SearchBudget, tuning.FreeRevisits);
        _results = book;
        _earlier = new LatestTimes(settings.Cycle.Window > settings.ScatterGather.Window
            ? settings.Cycle.Window
            : settings.ScatterGather.Window);
        var searchers = Enumerable.Range(0, ledger.Graph.PartitionCount)
            .Select(_ => new Searcher(new LiveView(ledger, remote), settings, tuning, _results, _earlier));
        _crew = new SearchCrew(ledger, [.. searchers]);
        _aged = new AgedProofs(_crew, book, _budget);
        _sureHubs =
            [.. _crew.Searchers.SelectMany(each => each.Rules.Select(rule => rule.SureHubs)).OfType<SureHubs>()];
        _longestWindow = Own.Rules.Select(rule => rule.Window).DefaultIfEmpty().Max();
        _early = new EarlyArrivals(ledger.Clock, _earlier, _longestWindow, tuning.MostWaiting);
    }

    public LatestTimes Earlier => _earlier;

    public bool HasRules => Own.Rules.Length > 0;

    public bool HasAgedProofs => _results.HasAgedProofs;

    public bool HasRevisits => _earliestRevisit is not null;

    /// <summary>The time of the earliest transfer whose first search waits for slower partitions.</summary>
    public long? EarliestWaiting => _early.Earliest;

    public bool AreManyWaiting => _early.IsCrowded;

    /// <summary>The earliest time that a search which has been put off would read; null where none has.</summary>
    public long? PutOffFrom => HasRevisits || EarliestWaiting is not null
        ? Math.Min(_earliestRevisit ?? long.MaxValue, EarliestWaiting ?? long.MaxValue) - _longestWindow
        : null;

    /// <summary>The searcher of the thread that drives this, for work that is not shared out.</summary>
    private Searcher Own => _crew.Searchers[0];

    /// <summary>
    /// Follows the batch that the ledger has just applied. The ledger must not change until the last slice.
    /// </summary>
    /// <param name="readUpTo">Transfers later than this may wait for their search. Null lets none.</param>
    public IEnumerable<Slice> FollowBatch(long? readUpTo) => Follow(_ledger.Added, _ledger.Cancelled, readUpTo);

    /// <summary>Searches some of the transfers that need wait no longer.</summary>
    public IEnumerable<Slice> FollowWaiting(long? readUpTo) => Follow([], [], readUpTo);

    /// <summary>Does the revisits that were put off. The ledger must not change until the last slice.</summary>
    public IEnumerable<Slice> CatchUp()
    {
        Revisit[] revisits = [.. _revisits];
        Empty(_revisits);
        (_changesSinceRevisit, _earliestRevisit) = (0, null);
        return Share(() => revisits.Length, (searcher, job) => searcher.Revisit(revisits[job])).Concat(SettleDoubts());
    }

    public BatchRule? RuleNamed(string name) => Array.Find(Own.Rules, rule => rule.Name == name);

    /// <summary>Hubs are remembered by number, so call it when a number may come to mean another account.</summary>
    public void ForgetHubs() => Array.ForEach(_sureHubs, hubs => hubs.Clear());

    /// <summary>Notes the transfers of a batch that is loaded and not searched.</summary>
    public void SkipBatch(EventBatch batch)
    {
        ForgetHubs();
        foreach (ref readonly var loaded in batch.Events)
        {
            if (loaded.Kind == EventKind.Transfer)
            {
                _earlier.Add(loaded.Time);
            }
        }
    }

    /// <summary>
    /// Deals with up to <paramref name="limit"/> results whose proof is past retention, for one round at most.
    /// </summary>
    public void ExpireProofs(int limit)
    {
        if (_remote is null && HasAgedProofs)
        {
            var unsettled = _aged.Expire(limit);
            Own.BeginRound();
            unsettled.ForEach(ProveAgedOrPutBack);
            return;
        }

        for (Own.BeginRound(); limit > 0 && HasAgedProofs && !Own.IsTired; limit--)
        {
            if (_results.TakeAged() is { } result)
            {
                ProveAgain(result, ResultStatus.Expired, _budget);
            }
        }

        ProveMissed();
    }

    /// <summary>
    /// Gives results whose last search was cut another, with twice the budget, for one round at most.
    /// </summary>
    public void RetryUnproven()
    {
        Own.BeginRound();
        for (var waiting = _unproven.Count; waiting > 0 && !Own.IsTired; waiting--)
        {
            // It may have adopted a proof since, and even ended and left its row to another.
            var (result, sequence, ending, budget) = _unproven.Dequeue();
            if (result.Sequence == sequence && result.Text is not null)
            {
                ProveAgain(result, ending, 2 * budget);
            }
        }

        ProveMissed();
    }

    public IEnumerable<Slice> Restore((string Rule, IReadOnlyList<string> Subject, long EarliestTime)[] results) =>
        Share(
        () => results.Length,
        (searcher, job) => searcher.Restore(results[job].Rule, results[job].Subject, results[job].EarliestTime));

    /// <summary>
    /// Makes a proof that was published the result's own, if it holds and would be sent just as it was.
    /// </summary>
    public bool TryAdopt(StandingResult result, int[] proof, bool isTangled)
    {
        var witness = Judge(result, proof);
        for (; Own.View.HasMissed; witness = Judge(result, proof))
        {
            FetchMisses();
        }

        if (witness?.IsTangled != isTangled)
        {
            return false;
        }

        _results.SetProof(result, witness);
        return true;
    }

    /// <summary>Fetches what <see cref="TryAdopt"/> will read for these, in rounds that they share.</summary>
    public void PrepareToAdopt(List<(StandingResult Result, int[] Proof)> proofs)
    {
        for (proofs.RemoveAll(IsReady); proofs.Count > 0; proofs.RemoveAll(IsReady))
        {
            FetchMisses();
        }

        bool IsReady((StandingResult Result, int[] Proof) each)
        {
            Judge(each.Result, each.Proof);
            return !Own.View.HasMissed;
        }
    }

    /// <summary>Adds the transfers that wait for their search.</summary>
    public void MarkWaiting(BitSet transfers) => _early.Mark(transfers);

    /// <summary>A backlog can make a set hundreds of times as large as live traffic does.</summary>
    private static void Empty<T>(HashSet<T> set)
    {
        set.Clear();
        set.TrimExcess(Math.Min(set.Capacity, KeptCapacity));
    }

    private Witness? Judge(StandingResult result, int[] proof)
    {
        Own.View.BeginSearch(long.MaxValue);
        return proof.AsSpan().SequenceEqual(result.Proof)
            ? new Witness(proof, result.Closer, result.IsTangled)
            : result.Prover?.Judge(result.Accounts, proof);
    }

    private IEnumerable<Slice> Follow(ReadOnlySpan<Link> added, IReadOnlyList<int> cancelled, long? readUpTo)
    {
        if (!HasRules)
        {
            return [];
        }

        foreach (var transfer in cancelled)
        {
            foreach (var hubs in _sureHubs)
            {
                hubs.Forget(_ledger.Transfers[transfer].From);
                hubs.Forget(_ledger.Transfers[transfer].To);
            }
        }

        Own.BeginRound();
        _messages = 0;
        var released = _early.Choose(added, readUpTo, _searched);
        _changesSinceRevisit += _searched.Count + cancelled.Count;
        return ProveCancelled(cancelled)
            .Concat(DoubtProofsThatWaited(released))
            .Concat(Share(() => _searched.Count, TransfersPerClaim, SearchAdded))
            .Concat(Share(() => cancelled.Count, (searcher, job) => searcher.FollowCancel(cancelled[job])))
            .Concat(Share(GroupLoads,
                (searcher, job) => searcher.FollowLoad(CollectionsMarshal.AsSpan(_loads)[_loadsByAccount[job]])))
            .Concat(FinishBatch());
    }

    private int SearchAdded(Searcher searcher, int start, int count) =>
        searcher.Search(CollectionsMarshal.AsSpan(_searched).Slice(start, count));

    /// <summary>
    /// A result that is proved again may take a transfer that still waits. No later change then knows that a proof
    /// closes at that time, so it is judged once more when the wait ends.
    /// </summary>
    private IEnumerable<Slice> DoubtProofsThatWaited(int released)
    {
        for (var i = 0; i < released; i++)
        {
            if (_results.LeaningOn(_searched[i].Transfer) is { Count: > 0 } leaning)
            {
                Own.Findings.Doubts.UnionWith(leaning.Where(result => result.Prover?.Hubs is not null));
            }
        }

        yield break;
    }

    private IEnumerable<Slice> ProveCancelled(IReadOnlyList<int> cancelled)
    {
        foreach (var transfer in cancelled)
        {
            foreach (var result in _results.LeaningOn(transfer))
            {
                ProveAgain(result, ResultStatus.Retracted, _budget);
                if (IsPauseDue())
                {
                    yield return default;
                }
            }
        }

        ProveMissed();
    }

    /// <summary>
    /// Sorts the batch's changes of load by account, and keeps the accounts that are busy enough to matter.
    /// </summary>
    private int GroupLoads()
    {
        var hubs = Own.Rules.Select(rule => rule.Hubs).FirstOrDefault(each => each is { IsBounded: true });
        _loads.Clear();
        _loadsByAccount.Clear();
        foreach (var searcher in _crew.Searchers)
        {
            _loads.AddRange(searcher.LoadChanges);
            searcher.LoadChanges.Clear();
        }

        var cancels = _loads.Where(change => change.IsCancel).CountBy(change => change.Account).ToDictionary();
        _loads.RemoveAll(change => hubs?.MayBeHub(change.Account, cancels.GetValueOrDefault(change.Account)) != true);
        _loads.Sort();
        for (int start = 0, end = 0; start < _loads.Count; start = end)
        {
            while (end < _loads.Count && _loads[end].Account == _loads[start].Account)
            {
                end++;
            }

            _loadsByAccount.Add(start..end);
        }

        return _loadsByAccount.Count;
    }

    /// <summary>
    /// Among tied or shuffled times, each batch may call for most of the earlier transfers to be revisited. That is put
    /// off until enough has changed to pay for it, which keeps the work in proportion to the input.
    /// </summary>
    private IEnumerable<Slice> FinishBatch()
    {
        foreach (var added in _searched)
        {
            _earlier.Add(added.Time);
        }

        _earlier.ForgetBefore(_ledger.Horizon);
        foreach (var revisit in Gather(findings => findings.Revisits).Where(_revisits.Add))
        {
            _earliestRevisit = Math.Min(_earliestRevisit ?? long.MaxValue, revisit.Time);
        }

        var isPaidFor = _revisits.Count <= _freeRevisits + (RevisitsPerChange * _changesSinceRevisit);
        foreach (var slice in isPaidFor ? CatchUp() : SettleDoubts())
        {
            yield return slice;
        }
    }

    private IEnumerable<Slice> SettleDoubts()
    {
        foreach (var result in Gather(findings => findings.Doubts))
        {
            ProveAgain(result, ResultStatus.Retracted, _budget, mayHold: true);
            if (IsPauseDue())
            {
                yield return default;
            }
        }

        ProveMissed();
    }

    /// <summary>Empties one set of each searcher into a list without repeats.</summary>
    private T[] Gather<T>(Func<Findings, HashSet<T>> setOf)
    {
        HashSet<T>[] sets = [.. _crew.Searchers.Select(searcher => setOf(searcher.Findings))];
        T[] all = [.. sets.SelectMany(set => set).Distinct()];
        Array.ForEach(sets, Empty);
        return all;
    }

    private IEnumerable<Slice> Share(Func<int> count, Action<Searcher, int> job) =>
        Share(count, OthersPerClaim, (searcher, start, _) =>
        {
            job(searcher, start);
            return 1;
        });

    /// <summary>Counts the jobs only when their turn comes, since the steps before it may add some.</summary>
    private IEnumerable<Slice> Share(Func<int> count, int perClaim, SearchJobs jobs)
    {
        for (_crew.Begin(count(), perClaim, jobs); _crew.HasWork || BeginRetries();)
        {
            _crew.RunRound();
            foreach (var findings in _crew.Searchers.Select(searcher => searcher.Findings))
            {
                foreach (var finding in findings.Found.Values)
                {
                    var own = Own.RuleNamed(finding.Rule.Name);
                    _results.Raise(own, finding.Accounts, finding.Witness, finding.Message);
                    if (++_messages % MessagesPerSlice == 0)
                    {
                        yield return default;
                    }
                }

                findings.Found.Clear();
                findings.Cuts.ForEach(
                    cut => _listener.OnSearchCut(cut.Rule, $"transfer {_ledger.Describe(cut.Transfer).Id}"));
                findings.Cuts.Clear();
            }

            if (_crew.HasWork)
            {
                yield return default;
            }
        }
    }

    /// <summary>
    /// Fetches what all searches have missed, in one round, and makes those searches the crew's next jobs.
    /// </summary>
    private bool BeginRetries()
    {
        if (_remote is null || !Array.Exists(_crew.Searchers, searcher => searcher.Retries.Count > 0))
        {
            return false;
        }

        Action<Searcher>[] retries = [.. _crew.Searchers.SelectMany(searcher => searcher.Retries)];
        Array.ForEach(_crew.Searchers, searcher => searcher.Retries.Clear());
        FetchMisses();
        _crew.Begin(retries.Length, TransfersPerClaim, (searcher, job, _) =>
        {
            retries[job](searcher);
            return 1;
        });
        return true;
    }

    private void FetchMisses() => _remote?.Fetch(_crew.Searchers.Select(searcher => searcher.View.Misses));

    /// <summary>
    /// Finishes the calls of <see cref="ProveAgain"/> that missed something, in rounds that they share.
    /// </summary>
    private void ProveMissed()
    {
        while (_missedProofs.Count > 0)
        {
            FetchMisses();
            foreach (var (result, (ending, budget, mayHold)) in _missedProofs.ToArray())
            {
                ProveAgain(result, ending, budget, mayHold);
            }
        }
    }

    private void ProveAgedOrPutBack(StandingResult result)
    {
        if (Own.IsTired)
        {
            _results.SetProof(result, new Witness([.. result.Proof], result.Closer, result.IsTangled));
        }
        else
        {
            ProveAgain(result, ResultStatus.Expired, _budget);
        }
    }

    private bool IsPauseDue()
    {
        var isDue = ++_messages % MessagesPerSlice == 0 || Own.IsTired;
        if (isDue)
        {
            Own.BeginRound();
        }

        return isDue;
    }

    private void ProveAgain(StandingResult result, ResultStatus ending, long budget, bool mayHold = false)
    {
        Witness? witness = null;
        _missedProofs.Remove(result);
        try
        {
            Own.View.BeginSearch(budget);
            witness = mayHold ? result.Prover?.Judge(result.Accounts, result.Proof.ToArray()) : null;
            witness ??= mayHold && Own.View.HasMissed ? null : result.Prover?.ProveAfresh(result.Accounts);
        }
        catch (SearchCutException) when (Own.View.HasMissed)
        {
            // It may have gone astray for want of what it missed.
        }
        catch (SearchCutException)
        {
            _results.DropProof(result);
            _unproven.Enqueue((result, result.Sequence, ending, budget));
            _listener.OnSearchCut(result.Rule, $"result {result.Id}");
            return;
        }

        if (Own.View.HasMissed)
        {
            _missedProofs[result] = (ending, budget, mayHold);
        }
        else if (witness is null)
        {
            _results.End(result, ending);
        }
        else
        {
            _results.Update(result, witness);
        }
    }
}
