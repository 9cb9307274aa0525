using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// One ledger and every rule on it. One thread drives it: <see cref="Apply"/> for each batch, and <see cref="Step"/>
/// between batches for the work that would otherwise hold them up. It reads no clock and starts no thread.
/// </summary>
internal sealed class Detector : IDisposable
{
    /// <summary>The periodic rules run at least this often in each retention period, however fast event time passes.</summary>
    private const int PassesPerRetention = 8;

    private const int ProofsPerStep = 32;
    private const int RecordsPerStep = 1024;
    private const int SlicesPerStep = 16;
    private const int RecordsPerRecordOwed = 100;

    private readonly BatchRules _batchRules;
    private readonly PeriodicRules _periodicRules;
    private long _horizonAtLastPass = long.MinValue;
    private long _recordsOwed;
    private bool _isPassRequested;

    public Detector(LedgerOptions options, RuleSettings rules, int? partition, IDetectorListener listener)
    {
        Ledger = new PaymentLedger(options with { Filter = new TransferFilter(rules.MinAmount, rules.IgnoreAccounts) });
        Book = new ResultBook(Ledger, partition, listener);
        _batchRules = new BatchRules(Ledger, rules, Book, listener);
        Ledger.KeepsTimelines = _batchRules.HasRules;
        _periodicRules = new PeriodicRules(Ledger, rules, Book, _batchRules, listener);
    }

    public PaymentLedger Ledger { get; }

    public ResultBook Book { get; }

    public bool IsPassPending => _isPassRequested || _periodicRules.IsRunning;

    /// <returns>What became of each event, valid until the next call.</returns>
    public ReadOnlySpan<Admission> Apply(EventBatch batch)
    {
        var admissions = Ledger.Apply(batch);
        _batchRules.FollowBatch();
        _periodicRules.FollowBatch();
        return admissions;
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
    public void Restore(EventBatch batch, bool search)
    {
        Ledger.Apply(batch, isRestore: true, mayDefer: !search);
        if (search)
        {
            _batchRules.FollowBatch();
        }
    }

    /// <summary>Ends a load. Raises results that are known to have stood, each with the time of its proof's start as a hint.</summary>
    public void RestoreResults((string Rule, IReadOnlyList<string> Subject, long EarliestTime)[] results)
    {
        Ledger.ApplyDeferred();
        _batchRules.Restore(results);
    }

    public BatchResult[] SnapshotBatchResults() => _batchRules.Snapshot();

    public void RequestPass() => _isPassRequested = true;

    /// <summary>Does well under a millisecond of pending work, as a rule.</summary>
    /// <returns>False once there is none.</returns>
    public bool Step()
    {
        var wasRunning = _periodicRules.IsRunning;
        _periodicRules.Continue(SlicesPerStep);
        var worked = Age(ProofsPerStep, RecordsPerStep);
        _recordsOwed = worked ? Math.Max(0, _recordsOwed - RecordsPerStep) : 0;
        return worked || wasRunning || IsPassPending;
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
    public bool TryAdopt(FraudResult published)
    {
        int[] proof = [.. published.Transfers.Select(Ledger.FindTransfer)];
        if (proof.Contains(-1) || !Array.TrueForAll(proof, Ledger.IsVisible))
        {
            return false;
        }

        switch (Book.Find(published.Id))
        {
            case BatchResult result:
                return proof.Length > 0 && _batchRules.TryAdopt(result, proof);
            case PeriodicResult result when result.Proof.Length == proof.Length
                && result.Message.Subject.SequenceEqual(published.Subject) && _periodicRules.CanFollow(proof):
                (result.Message, result.Proof) = (published with { Status = ResultStatus.Raised }, proof);
                return true;
            default:
                return false;
        }
    }

    public void Dispose() => Ledger.Dispose();

    /// <summary>Moves the horizon, then ends what aged out, and only then reuses the numbers that its proofs held.</summary>
    private bool Age(int proofs, int records)
    {
        var worked = FollowClock() || _batchRules.HasAgedProofs;
        _batchRules.ExpireProofs(proofs);
        if (_batchRules.HasAgedProofs)
        {
            return true;
        }

        // A pass that follows another at once would put off for ever what waits for the cut to close.
        worked |= Ledger.Sweep(records);
        if (_isPassRequested && !_periodicRules.IsRunning && !Ledger.HasPutOffWork)
        {
            _isPassRequested = false;
            BeginPass(isRequested: true);
        }

        return worked;
    }

    private bool FollowClock()
    {
        Ledger.Clock.Advance();
        var due = Ledger.DueHorizon;
        if (due == Ledger.Horizon)
        {
            return false;
        }

        // In a backlog, days pass between two timed passes. Paths and rings get a look before their transfers go.
        if (_periodicRules.HasRules && Ledger.Oldest < due && due - (Ledger.Retention / PassesPerRetention) > _horizonAtLastPass)
        {
            if (_periodicRules.IsRunning || _batchRules.HasAgedProofs || Ledger.HasPutOffWork)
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
        _periodicRules.Begin(isRequested);
    }
}
