using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// The rows of one graph's results, in native memory. A row holds numbers, and becomes text only when asked, so a
/// million results give the garbage collector nothing to trace. Any number of threads may read while none writes.
/// </summary>
internal sealed class ResultRows(PaymentLedger ledger, int? partition, BlockAllocator allocator) : IDisposable
{
    /// <summary>What <see cref="ProofIndex"/> has bits for.</summary>
    public const int MostResults = 1 << 26;

    private const int RowsPerAgeGroup = 32;

    private readonly NativeArray<ResultRow> _rows = new();
    private readonly NumberPool _numbers = new(MostResults, "results");
    private readonly List<(string Name, BatchRule? Prover)> _rules = [];
    private readonly Dictionary<int, FraudResult> _texts = [];
    private readonly OldestGroups _ages = new();
    private long _sequence;

    /// <summary>Every row's number is below this.</summary>
    public int Limit => _numbers.Limit;

    public bool IsFull => _numbers.IsFull;

    public long ReservedBytes => _rows.BytesHeldFor(_numbers);

    /// <summary>No proof that ages starts before this.</summary>
    public long OldestTime => _ages.OldestTime;

    public ref readonly ResultRow this[int number] => ref _rows[number];

    public bool Has(int number) => _numbers.IsUsed(number);

    public (string Name, BatchRule? Prover) RuleOf(int number) => _rules[_rows[number].Rule];

    /// <returns>The rule's number in rows; or -1, where it has had no result.</returns>
    public int FindRule(string name)
    {
        for (var rule = 0; rule < _rules.Count; rule++)
        {
            if (_rules[rule].Name == name)
            {
                return rule;
            }
        }

        return -1;
    }

    public FraudResult? TextOf(int number) => _rows[number].IsText ? _texts[number] : null;

    public string IdOf(int number) =>
        TextOf(number)?.Id ?? ResultId.Of(RuleOf(number).Name, _rows[number].Accounts, ledger.Accounts, partition);

    public string[] NamesOf(ReadOnlySpan<int> accounts)
    {
        var names = new string[accounts.Length];
        for (var i = 0; i < names.Length; i++)
        {
            names[i] = ledger.Accounts.TextOf(accounts[i]);
        }

        return names;
    }

    /// <param name="number">The row.</param>
    /// <param name="id">Its id, where the caller has that already.</param>
    public FraudResult Describe(int number, string? id)
    {
        if (TextOf(number) is { } text)
        {
            return text;
        }

        var row = _rows[number];
        return Describe(RuleOf(number).Name, row.Accounts, row.Proof, row.IsTangled, id);
    }

    /// <summary>The same for a result that need have no row.</summary>
    public FraudResult Describe(
        string rule, ReadOnlySpan<int> accounts, ReadOnlySpan<int> proof, bool isTangled, string? id = null)
    {
        foreach (var transfer in proof)
        {
            ledger.Transfers.PrefetchRecord(transfer);
            ledger.Transfers.PrefetchId(transfer);
        }

        var subject = NamesOf(accounts);
        id ??= ResultId.Of(rule, accounts, ledger.Accounts, partition);
        var transfers = new TransferDetails[proof.Length];
        for (var i = 0; i < transfers.Length; i++)
        {
            transfers[i] = ledger.Describe(proof[i]);
        }

        return new FraudResult(id, rule, ResultStatus.Raised, subject, transfers) { IsTangled = isTangled };
    }

    /// <summary>Its accounts keep their numbers and names until it is removed.</summary>
    public int Add(string ruleName, BatchRule? prover, ReadOnlySpan<int> accounts, Witness witness)
    {
        var rule = FindRule(ruleName);
        if (rule < 0)
        {
            ArgumentOutOfRangeException.ThrowIfEqual(rule = _rules.Count, ResultRow.MostRules);
            _rules.Add((ruleName, prover));
        }

        var number = _numbers.Take();
        _rows.EnsureCapacity(Limit);
        _rows[number] = new ResultRow(rule, accounts.Length, ++_sequence)
        {
            Numbers = new IntBlock(accounts, witness.Transfers, allocator),
        };
        foreach (var account in accounts)
        {
            ledger.Accounts.Retain(account);
        }

        SetProof(number, witness);
        return number;
    }

    /// <summary>It is described from the ledger again.</summary>
    public void SetProof(int number, Witness witness)
    {
        ref var row = ref _rows[number];
        var proof = witness.Transfers;
        if (proof.Length == row.Proof.Length)
        {
            proof.CopyTo(row.Proof);
        }
        else
        {
            var old = row.Numbers;
            row.Numbers = new IntBlock(row.Accounts, proof, allocator);
            old.Free(allocator);
        }

        if (row.IsText)
        {
            _texts.Remove(number);
        }

        row.CloserAt = witness.Closer < 0 ? -1 : Array.IndexOf(proof, witness.Closer);
        (row.IsTangled, row.IsText, row.Ages) = (witness.IsTangled, false, proof.Length > 0);
        if (row.Ages)
        {
            row.EarliestTime = long.MaxValue;
            foreach (var transfer in proof)
            {
                row.EarliestTime = Math.Min(row.EarliestTime, ledger.Transfers[transfer].Time);
            }

            _ages.Lower(number / RowsPerAgeGroup, row.EarliestTime);
        }
    }

    /// <summary>It no longer needs its transfers' records, and does not age.</summary>
    public void SetText(int number, FraudResult message)
    {
        _texts[number] = message;
        (_rows[number].IsText, _rows[number].Ages) = (true, false);
    }

    /// <returns>A row whose proof starts at <see cref="OldestTime"/>; or -1, where that time was out of date.</returns>
    public int TakeOldest()
    {
        var (group, time) = (_ages.Oldest, _ages.OldestTime);
        var (taken, next) = (-1, OldestGroups.Never);
        var start = group * RowsPerAgeGroup;
        for (var number = start; number < Math.Min(Limit, start + RowsPerAgeGroup); number++)
        {
            ref var row = ref _rows[number];
            if (row.Ages && row.EarliestTime == time && taken < 0)
            {
                (taken, row.Ages) = (number, false);
            }
            else if (row.Ages)
            {
                next = Math.Min(next, row.EarliestTime);
            }
        }

        _ages.Set(group, next);
        return taken;
    }

    public void Remove(int number)
    {
        ref var row = ref _rows[number];
        foreach (var account in row.Accounts)
        {
            ledger.ReleaseAccount(account);
        }

        if (row.IsText)
        {
            _texts.Remove(number);
        }

        row.Numbers.Free(allocator);
        row = default;
        if (_numbers.Give(number))
        {
            _rows.ReleaseRegionOf(number);
        }
    }

    public void Relocate(int number) => _rows[number].Numbers = _rows[number].Numbers.Relocated(allocator);

    public void Dispose() => _rows.Dispose();
}
