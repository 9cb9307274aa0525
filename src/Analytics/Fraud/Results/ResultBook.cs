using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Every standing result of one graph, found by id, by subject, by the transfers of its proof and by age. Each change
/// to it becomes a message. Searching threads read it, and it changes only while none searches.
/// </summary>
internal sealed class ResultBook : IDisposable
{
    private static readonly Witness NoProof = new([]);

    private readonly PaymentLedger _ledger;
    private readonly int? _partition;
    private readonly int _maxResults;
    private readonly IDetectorListener _listener;
    private readonly BlockAllocator _allocator = new();
    private readonly ResultRows _rows;
    private readonly ResultKeys _keys;
    private readonly ProofIndex _proofs;
    private readonly Compactor _compactor;
    private readonly BitSet _perBatch = new();
    private readonly BitSet _periodic = new();
    private readonly Dictionary<string, long> _countByRule = new(StringComparer.Ordinal);
    private readonly List<ResultSnapshot> _snapshots = [];

    /// <summary>The rows of ended results that a snapshot may still read, oldest first.</summary>
    private readonly Queue<int> _ended = new();
    private long _everEnded;

    public ResultBook(PaymentLedger ledger, int? partition, int maxResults, IDetectorListener listener)
    {
        (_ledger, _partition, _maxResults, _listener) = (ledger, partition, maxResults, listener);
        _rows = new ResultRows(ledger, partition, _allocator);
        (_keys, _proofs) = (new ResultKeys(_rows), new ProofIndex(_rows, _allocator));
        _compactor = new Compactor(_allocator, () => Math.Max(Limit, _proofs.ListCount), Relocate);
    }

    public int Count { get; private set; }

    /// <summary>The book may change while this is read.</summary>
    public IEnumerable<StandingResult> All => Between(0, int.MaxValue);

    /// <summary>The paths and rings. The book may change while this is read.</summary>
    public IEnumerable<StandingResult> Periodic
    {
        get
        {
            for (var row = _periodic.Next(0); row >= 0; row = _periodic.Next(row + 1))
            {
                yield return new StandingResult(_rows, row);
            }
        }
    }

    /// <summary>Every result's <see cref="StandingResult.Number"/> is below this.</summary>
    public int Limit => _rows.Limit;

    public IReadOnlyDictionary<string, long> CountByRule => _countByRule;

    /// <summary>Rises whenever a per-batch result is raised or ended.</summary>
    public long Version { get; private set; }

    public long ReservedBytes =>
        _allocator.ReservedBytes + _rows.ReservedBytes + _keys.ReservedBytes + _proofs.ReservedBytes;

    /// <summary>While set, changes send no message: results are being restored, not found.</summary>
    public bool IsQuiet { get; set; }

    /// <summary>Until there are none, the ledger must reclaim no record.</summary>
    public bool HasAgedProofs => _rows.OldestTime < _ledger.Horizon;

    public string IdOf(string rule, params ReadOnlySpan<string> accounts) => ResultId.Of(rule, accounts, _partition);

    public StandingResult? Find(string id) => At(_keys.Find(id));

    public StandingResult? Find(string rule, ReadOnlySpan<int> subject) =>
        At(_keys.Find(_rows.FindRule(rule), subject));

    public bool Contains(string rule, ReadOnlySpan<int> subject) => _keys.Contains(_rows.FindRule(rule), subject);

    public FraudResult? Describe(string id) => Find(id) is { } result ? _rows.Describe(result.Number, id) : null;

    /// <summary>
    /// How a result would read with this proof. A searching thread calls it, and the message is then passed with the
    /// change, which spares the one thread that makes changes.
    /// </summary>
    public FraudResult Describe(string rule, ReadOnlySpan<int> subject, Witness witness) =>
        _rows.Describe(rule, subject, witness.Transfers, witness.IsTangled);

    /// <summary>The per-batch results whose proof has this transfer.</summary>
    public IReadOnlyCollection<StandingResult> LeaningOn(int transfer) => _proofs.LeaningOn(transfer);

    public IReadOnlyCollection<StandingResult> ClosedBy(int transfer) => _proofs.ClosedBy(transfer);

    /// <summary>
    /// The results whose number is at least <paramref name="start"/> and below <paramref name="end"/>.
    /// </summary>
    public IEnumerable<StandingResult> Between(int start, int end)
    {
        for (var row = start; row < Math.Min(end, Limit); row++)
        {
            if (_perBatch.Contains(row) || _periodic.Contains(row))
            {
                yield return new StandingResult(_rows, row);
            }
        }
    }

    /// <summary>Adds the numbers that results hold, those in open snapshots included.</summary>
    public void ListHeld(BitSet transfers, BitSet accounts)
    {
        for (var row = 0; row < Limit; row++)
        {
            if (_rows.Has(row))
            {
                transfers.AddRange(_rows[row].Proof);
                accounts.AddRange(_rows[row].Accounts);
            }
        }
    }

    public ResultSnapshot Snapshot()
    {
        var rows = new BitSet();
        rows.UnionWith(_perBatch);
        _snapshots.Add(new ResultSnapshot(_rows, rows, Close) { EndedBefore = _everEnded });
        return _snapshots[^1];
    }

    /// <summary>
    /// Call it while <see cref="HasAgedProofs"/>. It gives a per-batch result that must now be proved again or ended,
    /// or null. A path is only put into words: it stands until the next pass.
    /// </summary>
    public StandingResult? TakeAged()
    {
        var row = _rows.TakeOldest();
        if (row >= 0 && _periodic.Contains(row))
        {
            _rows.SetText(row, _rows.Describe(row, id: null));
            return null;
        }

        return At(row);
    }

    /// <summary>
    /// Whether one more result of the rule may stand. If not, the listener hears that one is being left out.
    /// </summary>
    public bool HasRoomFor(string rule)
    {
        var hasRoom = _countByRule.GetValueOrDefault(rule) < _maxResults && !_rows.IsFull;
        if (!hasRoom)
        {
            _listener.OnResultLeftOut(rule);
        }

        return hasRoom;
    }

    /// <summary>Raises a per-batch result, unless it stands already or there is no room.</summary>
    public void Raise(BatchRule rule, ReadOnlySpan<int> subject, Witness witness, FraudResult? message = null)
    {
        if (!Contains(rule.Name, subject) && HasRoomFor(rule.Name))
        {
            var row = _rows.Add(rule.Name, rule, subject, witness);
            _perBatch.Add(row);
            _proofs.Add(row);
            Version++;
            Announce(row, message);
        }
    }

    public StandingResult RaisePath(int flagged, int reached, int[] chain)
    {
        var row = _rows.Add(RuleNames.Path, null, [flagged, reached], new Witness(chain));
        _periodic.Add(row);
        return Announce(row);
    }

    public StandingResult RaiseRing(FraudResult message)
    {
        var row = _rows.Add(message.Rule, null, [], NoProof);
        _rows.SetText(row, message);
        _periodic.Add(row);
        return Announce(row);
    }

    /// <summary>Gives the result this proof, and sends it unless it would read as before.</summary>
    public void Update(StandingResult result, Witness witness, FraudResult? message = null)
    {
        var isSame = result.Text is null && witness.IsTangled == result.IsTangled
            && result.Proof.SequenceEqual(witness.Transfers);
        SetProof(result, witness);
        if (!isSame)
        {
            SendUpdate(result, message);
        }
    }

    public void UpdateRing(StandingResult ring, FraudResult message)
    {
        SetRing(ring, message);
        SendUpdate(ring);
    }

    /// <summary>Sends nothing.</summary>
    public void SetRing(StandingResult ring, FraudResult message) => _rows.SetText(ring.Number, message);

    /// <summary>Sends nothing.</summary>
    public void SetProof(StandingResult result, Witness witness)
    {
        var row = result.Number;
        if (_periodic.Contains(row))
        {
            _rows.SetProof(row, witness);
            return;
        }

        _proofs.Remove(row);
        _rows.SetProof(row, witness);
        _proofs.Add(row);
        foreach (var snapshot in _snapshots)
        {
            snapshot.NoteChange(row);
        }
    }

    /// <summary>The result lets go of its proof, and stands as last described until it is given another.</summary>
    public void DropProof(StandingResult result)
    {
        var last = result.Describe();
        SetProof(result, NoProof);
        _rows.SetText(result.Number, last);
    }

    public void End(StandingResult result, ResultStatus status, FraudResult? last = null)
    {
        var (row, id) = (result.Number, last?.Id ?? result.Id);
        last = IsQuiet ? null : last ?? _rows.Describe(row, id);
        _keys.Remove(row, id);
        _countByRule[result.Rule]--;
        Count--;
        if (_periodic.Contains(row))
        {
            _periodic.Remove(row);
            _rows.Remove(row);
        }
        else
        {
            SetProof(result, NoProof);
            _perBatch.Remove(row);
            _ended.Enqueue(row);
            (_everEnded, Version) = (_everEnded + 1, Version + 1);
            RemoveEnded();
        }

        if (last is not null)
        {
            _listener.OnResult(last.Ended(status), last);
        }
    }

    /// <inheritdoc cref="Compactor.Step"/>
    public bool Compact(int rows) => _compactor.Step(rows);

    public void Dispose()
    {
        _snapshots.Clear();
        _ended.Clear();
        _keys.Dispose();
        _proofs.Dispose();
        _rows.Dispose();
        _allocator.Dispose();
    }

    private StandingResult? At(int row) => row < 0 ? null : new StandingResult(_rows, row);

    private void Relocate(int number)
    {
        if (_rows.Has(number))
        {
            _rows.Relocate(number);
        }

        if (number < _proofs.ListCount)
        {
            _proofs.Relocate(number);
        }
    }

    private StandingResult Announce(int row, FraudResult? message = null)
    {
        var result = new StandingResult(_rows, row);
        var id = message?.Id ?? result.Id;
        _keys.Add(row, id);
        CollectionsMarshal.GetValueRefOrAddDefault(_countByRule, result.Rule, out _)++;
        Count++;
        if (!IsQuiet)
        {
            _listener.OnResult(message ?? _rows.Describe(row, id), null);
        }

        return result;
    }

    private void SendUpdate(StandingResult result, FraudResult? message = null)
    {
        if (!IsQuiet)
        {
            _listener.OnResult((message ?? result.Describe()) with { Status = ResultStatus.Updated }, null);
        }
    }

    private void Close(ResultSnapshot snapshot)
    {
        _snapshots.Remove(snapshot);
        RemoveEnded();
    }

    /// <summary>Keeps those that ended after the oldest open snapshot was taken.</summary>
    private void RemoveEnded()
    {
        var kept = _snapshots.Count == 0 ? 0 : _everEnded - _snapshots[0].EndedBefore;
        while (_ended.Count > kept)
        {
            _rows.Remove(_ended.Dequeue());
        }
    }
}
