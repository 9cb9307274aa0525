using LHGstore.Analytics.Cases;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// One ledger and every rule on it. One thread drives it: <see cref="Begin"/> for each batch, and <see cref="Step"/>
/// for the rest of a batch that is long to search, and for the work between batches. It starts no thread.
/// </summary>
internal sealed partial class Detector : IDisposable
{
    /// <summary>The periodic rules run at least this often in each retention period, however fast event time passes.</summary>
    private const int PassesPerRetention = 8;

    private const int ProofsPerStep = 32;
    private const int RecordsPerStep = 1024;
    private const int SlicesPerStep = 16;
    private const int RecordsPerRecordOwed = 100;

    private readonly BatchRules _batchRules;
    private readonly PeriodicRules _periodicRules;
    private readonly RuleSettings _rules;
    private readonly int? _partition;
    private readonly int _pageSize;
    private IEnumerator<Slice>? _search;
    private long _horizonAtLastPass = long.MinValue;
    private long _recordsOwed;
    private bool _isPassRequested;
    private bool _isCatchUpRequested;
    private bool _isPassOverdue;

    public Detector(LedgerOptions options, RuleSettings rules, int? partition, IDetectorListener listener,
        SearchTuning? tuning = null, OpenedParts? parts = null)
    {
        var filter = new TransferFilter(rules.MinAmount, rules.IgnoreAccounts);
        Ledger = new PaymentLedger(options with { Filter = filter, IsCache = parts is not null });
        Remote = parts is null ? null : new RemoteGraph(Ledger, parts, LongestWindow(rules)) { MarkHeld = MarkHeld };
        (_rules, _partition) = (rules, partition);
        Book = new ResultBook(Ledger, partition, rules.MaxResults, listener);
        tuning ??= new SearchTuning();
        _pageSize = tuning.PageSize;
        _batchRules = new BatchRules(Ledger, Remote, rules, tuning, Book, listener);
        Ledger.KeepsTimelines &= _batchRules.HasRules;
        _periodicRules = new PeriodicRules(Ledger, Remote, rules, tuning, Book, _batchRules, new(), listener);
    }

    public PaymentLedger Ledger { get; }

    public ResultBook Book { get; }

    /// <summary>Null unless <see cref="KeepCases"/> was called.</summary>
    public CaseFinder? Cases { get; private set; }

    /// <summary>A search for cases may go on after its pass, and does not count.</summary>
    public bool IsPassPending => _isPassRequested || _periodicRules.IsRunning;

    /// <summary>
    /// The results do not yet follow the last batch. Until they do, call nothing but <see cref="Step"/> and reads.
    /// </summary>
    public bool IsSearching => _search is not null;

    /// <summary>Some searches have been put off, so the per-batch results may lag.</summary>
    public bool IsLagging => _batchRules.PutOffFrom is not null;

    /// <summary>In a backlog, some transfers' searches wait for slower partitions.</summary>
    public bool AreSearchesWaiting => _batchRules.EarliestWaiting is not null;

    /// <summary>So many wait that the faster partitions should be read no further.</summary>
    public bool AreManyWaiting => _batchRules.AreManyWaiting;

    /// <summary>
    /// Whether, in a backlog, a transfer's search may wait for slower partitions. Even a pass then goes ahead of it.
    /// </summary>
    public bool MayWait { get; set; }

    /// <summary>While set, a pass stays where it is, and does not count as work.</summary>
    public bool IsPassHeld { get; set; }

    /// <summary>
    /// Expiry has waited for a pass while the clock ran on by a third of the retention. More input would make the graph,
    /// and so each pass, grow without end.
    /// </summary>
    public bool IsExpiryOverdue => _isPassOverdue && Ledger.DueHorizon - (Ledger.Retention / 3) > Ledger.Horizon;

    private long? ReadUpTo => MayWait && !_isCatchUpRequested ? Ledger.Clock.ReadUpTo : null;

    private bool HasWaitedEnough => _batchRules.EarliestWaiting <= (ReadUpTo ?? long.MaxValue);

    /// <summary>A pass that followed another at once would put off for ever what waits for the cut to close.</summary>
    private bool CanBeginPass =>
        !_periodicRules.IsRunning && !_batchRules.HasAgedProofs && !Ledger.HasPutOffWork
        && !_batchRules.HasRevisits && !HasWaitedEnough;

    /// <summary>From now on, passes also search for cases. Call it once.</summary>
    public CaseFinder KeepCases(CaseSettings settings) =>
        Cases = new CaseFinder(Ledger, new CaseRules(settings, _rules.Chain, _rules.Burst, _rules.Layers, _partition))
        {
            Remote = Remote,
            PageSize = _pageSize,
        };

    /// <summary>Applies a batch and searches it for a few milliseconds, which is enough for most.</summary>
    /// <returns>What became of each event, valid until the next batch.</returns>
    public ReadOnlySpan<Admission> Begin(EventBatch batch)
    {
        FinishSearch(CancellationToken.None);
        var admissions = Remote is null ? Ledger.Apply(batch) : ApplyToParts(Remote, batch, isRestore: false);
        _periodicRules.FollowBatch();
        StartSearch(_batchRules.FollowBatch(ReadUpTo));
        return admissions;
    }

    /// <summary>Applies a batch and searches it to the end.</summary>
    public ReadOnlySpan<Admission> Apply(EventBatch batch)
    {
        var admissions = Begin(batch);
        FinishSearch(CancellationToken.None);
        return admissions;
    }

    public void FinishSearch(CancellationToken cancellation)
    {
        while (IsSearching)
        {
            cancellation.ThrowIfCancellationRequested();
            Search();
        }
    }

    /// <summary>
    /// Keeps memory flat under any load. Reclaiming is left to <see cref="Step"/>, where it delays no alert, until that has
    /// fallen behind by a small share of the ledger. From then on it goes faster here than batches of this size can add.
    /// </summary>
    public void KeepPace(int batchSize)
    {
        var pace = batchSize + (batchSize / 4) + 1;
        var isBehind = _recordsOwed + pace > Ledger.StandingCount / RecordsPerRecordOwed;
        _recordsOwed += isBehind ? 0 : pace;
        Age(ProofsPerStep + (batchSize / 4), isBehind ? pace : 0);
    }

    /// <summary>Loads events from a checkpoint. With <paramref name="search"/>, the rules are searched as for new ones.</summary>
    /// <remarks>
    /// Like <see cref="Begin"/>, this and <see cref="RestoreResults"/> may leave it <see cref="IsSearching"/>.
    /// </remarks>
    public void Restore(EventBatch batch, bool search)
    {
        _ = Remote is null
            ? Ledger.Apply(batch, isRestore: true, mayDefer: !search)
            : ApplyToParts(Remote, batch, isRestore: true);
        if (search)
        {
            StartSearch(_batchRules.FollowBatch(readUpTo: null));
        }
        else
        {
            _batchRules.SkipBatch(batch);
        }
    }

    /// <summary>Ends a load. Raises results that are known to have stood, each with the time of its proof's start as a hint.</summary>
    public void RestoreResults((string Rule, IReadOnlyList<string> Subject, long EarliestTime)[] results)
    {
        Ledger.ApplyDeferred();
        Remote?.Refresh();
        var restoring = Remote is null ? _batchRules.Restore(results) : RestoreFromParts(Remote, results);
        StartSearch(restoring.Concat(_batchRules.CatchUp()));
    }

    /// <summary>Follows <see cref="RestoreResults"/>, for results that come with their proofs.</summary>
    public void RestoreProved(KnownResults results)
    {
        TrimCache();
        Remote?.LoadIds(results.Ids);
        RestoreResults(results.Raise(Ledger, Book, _batchRules.RuleNamed));
    }

    public void RequestPass() => _isPassRequested = true;

    /// <summary>Has the next steps end any <see cref="IsLagging"/>.</summary>
    public void RequestCatchUp() => _isCatchUpRequested = IsLagging;

    /// <summary>Does a few milliseconds of a batch's searches, or well under one of other pending work.</summary>
    /// <returns>False once there is none.</returns>
    public bool Step()
    {
        if (IsSearching)
        {
            Search();
            return true;
        }

        _isCatchUpRequested &= IsLagging;
        if (HasWaitedEnough || (_batchRules.HasRevisits && (_isPassRequested || _isCatchUpRequested || _isPassOverdue)))
        {
            StartSearch(HasWaitedEnough ? _batchRules.FollowWaiting(ReadUpTo) : _batchRules.CatchUp());
            return true;
        }

        var wasRunning = _periodicRules.IsRunning && !IsPassHeld;
        _periodicRules.Continue(IsPassHeld ? 0 : SlicesPerStep);
        var worked = Age(ProofsPerStep, RecordsPerStep);
        _recordsOwed = worked ? Math.Max(0, _recordsOwed - RecordsPerStep) : 0;
        return (Cases?.Step() ?? false) || worked || wasRunning || (IsPassPending && !IsPassHeld) || HasWaitedEnough;
    }

    /// <summary>Finishes all pending work, then runs one whole pass.</summary>
    public void Settle()
    {
        while (Step())
        {
        }

        RequestPass();
        while (Step())
        {
        }
    }

    /// <summary>
    /// Takes over the proof that was published for a standing result, where that proof holds, so that nothing need be sent
    /// now and a cancel of one of its transfers is noticed later.
    /// </summary>
    public bool TryAdopt(PublishedResult last)
    {
        var (published, own) = (last.Head, Book.Find(last.Head.Id));
        if (own is null || last.FindProof(Ledger, own.Value.Proof) is not { } proof)
        {
            return false;
        }

        switch (own)
        {
            case { Prover: not null } result:
                return proof.Length > 0 && _batchRules.TryAdopt(result, proof, published.IsTangled);
            case { Rule: RuleNames.Ring } ring when proof.Length == 0
                && ring.Describe().Subject.SequenceEqual(published.Subject):
                Book.SetRing(ring, published);
                return true;
            case { Rule: RuleNames.Path } path when path.Proof.Length == proof.Length
                && path.Names().SequenceEqual(published.Subject) && _periodicRules.CanFollow(proof):
                Book.SetProof(path, new Witness(proof));
                return true;
            default:
                return false;
        }
    }

    public void Dispose()
    {
        Cases?.Dispose();
        Book.Dispose();
        Remote?.Dispose();
        Ledger.Dispose();
    }

    private void StartSearch(IEnumerable<Slice> slices)
    {
        _search = slices.GetEnumerator();
        Search();
    }

    private void Search()
    {
        if (_search?.MoveNext() == false)
        {
            _search.Dispose();
            _search = null;
        }
    }

    /// <summary>Moves the horizon, then ends what aged out, and only then reuses the numbers that its proofs held.</summary>
    private bool Age(int proofs, int records)
    {
        var worked = FollowClock() || _batchRules.HasAgedProofs;
        TrimCache();
        _batchRules.ExpireProofs(Remote is null ? proofs : Math.Max(proofs, ProofsPerFetch));
        if (_batchRules.HasAgedProofs)
        {
            return true;
        }

        worked |= Ledger.Sweep(records) | Book.Compact(records);
        if (_isPassRequested && CanBeginPass)
        {
            _isPassRequested = false;
            BeginPass(isRequested: true);
        }

        return worked;
    }

    private bool FollowClock()
    {
        Ledger.AdvanceClock();
        var due = Ledger.DueHorizon;
        if (due == Ledger.Horizon)
        {
            return false;
        }

        if (_batchRules.PutOffFrom < due)
        {
            RequestCatchUp();
            return true;
        }

        // In a backlog, days pass between two timed passes. Paths and rings get a look before their transfers go.
        var wouldExpireSome = Ledger.Oldest < due;
        var isLastPassStale = due - (Ledger.Retention / PassesPerRetention) > _horizonAtLastPass;
        if ((_periodicRules.HasRules || Cases is not null) && wouldExpireSome && isLastPassStale)
        {
            _isPassOverdue = !CanBeginPass;
            if (_isPassOverdue)
            {
                return true;
            }

            BeginPass(isRequested: false);
        }

        Ledger.AdvanceHorizon(due);
        return true;
    }

    private void BeginPass(bool isRequested)
    {
        _horizonAtLastPass = isRequested ? Math.Max(_horizonAtLastPass, Ledger.Horizon) : Ledger.DueHorizon;
        _periodicRules.Begin(isRequested, Cases);
    }
}
