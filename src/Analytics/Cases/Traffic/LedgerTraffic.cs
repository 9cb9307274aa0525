using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Cases;

/// <summary>
/// A whole cut of one ledger, and each account's lists. Rows and accounts keep the ledger's numbers. A row is read from
/// the ledger's own record, and is copied only if that is reclaimed while the search runs.
/// </summary>
internal sealed class LedgerTraffic(PaymentLedger ledger, TrafficFigures figures)
    : TrafficCopy(figures, ledger.Transfers)
{
    private readonly TransferTable _records = ledger.Transfers;
    private readonly NativeArray<int> _paid = new();
    private readonly NativeArray<int> _received = new();
    private int _count;

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    /// <summary>The only stage that needs the cut to be open.</summary>
    public IEnumerable<Slice> Copy(LedgerCut cut, TrustedAccounts trusted)
    {
        (RowLimit, AccountLimit) = (cut.TransferLimit, cut.AccountLimit);
        Logs.EnsureCapacity(RowLimit);
        Copied.EnsureCapacity(RowLimit);
        _records.Removing += Keep;
        Accounts.EnsureCapacity(AccountLimit);
        return Slices.InTurn(
            () => Slices.Over(RowLimit, (start, end) => CopyRows(cut, start, end)),
            () => Slices.Each(Enumerable.Range(0, AccountLimit), account => CopyAccount(account, trusted)));
    }

    public IEnumerable<Slice> Index()
    {
        Figures.Settle();
        _paid.EnsureCapacity(_count);
        _received.EnsureCapacity(_count);
        var (paid, received) = (0, 0);
        return Slices.InTurn(
            () => Slices.Over(AccountLimit, (start, end) =>
            {
                for (var account = start; account < end; account++)
                {
                    ref var holder = ref Accounts[account];
                    holder.PaidStart = paid += holder.Paid;
                    holder.ReceivedStart = received += holder.Received;
                    Figures.CountAccount(TransfersOf(account));
                }
            }),
            () => Slices.Over(RowLimit, ListRows),
            () => Scales.Measure(() => Slices.Over(RowLimit, Tally)));
    }

    public override ReadOnlySpan<int> Paid(int account) =>
        _paid.AsSpan(_count).Slice(Accounts[account].PaidStart, Accounts[account].Paid);

    public override ReadOnlySpan<int> Received(int account) =>
        _received.AsSpan(_count).Slice(Accounts[account].ReceivedStart, Accounts[account].Received);

    public override int AddPair(int from, int to, List<int> rows)
    {
        var shorter = PaidBy(from) <= ReceivedBy(to) ? Paid(from) : Received(to);
        foreach (var each in shorter)
        {
            _records.PrefetchRecord(each);
        }

        foreach (var each in shorter)
        {
            if (this[each].From == from && this[each].To == to)
            {
                rows.Add(each);
            }
        }

        return shorter.Length;
    }

    /// <summary>The record may have been reused since the cut. No case that holds the row is then written.</summary>
    public override ulong HashOfId(int row) =>
        HashOfId(ledger.Transfers.IdOf(row, stackalloc byte[PackedUuid.TextBytes]));

    /// <returns>-1 for an account that has no transfer in the copy.</returns>
    public int NumberOf(string name)
    {
        var account = ledger.FindAccount(name);
        return account >= 0 && account < AccountLimit && TransfersOf(account) > 0 ? account : -1;
    }

    /// <returns>Null where the transfer was cancelled or reclaimed since the cut.</returns>
    public TransferDetails? Describe(int row) =>
        InLedger.Contains(row) && _records[row].Stands ? ledger.Describe(row) : null;

    /// <summary>Starts loading an account's rows.</summary>
    public void Prefetch(int account)
    {
        Prefetch(Paid(account));
        Prefetch(Received(account));
    }

    public override void Dispose()
    {
        base.Dispose();
        _records.Removing -= Keep;
        _paid.Dispose();
        _received.Dispose();
    }

    private void Prefetch(ReadOnlySpan<int> rows)
    {
        foreach (var row in rows)
        {
            _records.PrefetchRecord(row);
            Logs.Prefetch(row);
        }
    }

    private void Keep(int row)
    {
        if (InLedger.Contains(row))
        {
            Copied[row] = this[row];
            InLedger.Remove(row);
        }
    }

    /// <summary>Both terms of the quotient are exact, so it is the very value that the amount's text gives.</summary>
    private bool TryLogOf(PackedAmount amount, out float log) => amount.IsText
        ? TryLogOf(_records.AmountText(amount, []), out log)
        : TryLogOf(amount.Units / PowersOfTen[amount.Scale], out log);

    private void CopyRows(LedgerCut cut, int start, int end)
    {
        for (var row = start; row < end; row++)
        {
            ref readonly var record = ref _records[row];
            if (cut.IsVisible(row) && TryLogOf(record.Amount, out Logs[row]))
            {
                InLedger.Add(row);
                Figures.CountTransfer(record.Time, _records.CurrencyOf(row), ledger.CurrencyOf(row));
            }
        }

        // A loop of its own, so that its cache misses overlap.
        for (var row = start; row < end; row++)
        {
            if (InLedger.Contains(row))
            {
                Accounts[_records[row].From].Paid++;
                Accounts[_records[row].To].Received++;
                _count++;
            }
        }
    }

    private int CopyAccount(int account, TrustedAccounts trusted)
    {
        if (TransfersOf(account) > 0)
        {
            Accounts[account].Hash = HashOfName(ledger.Accounts[account]);
            Accounts[account].IsTrusted = trusted.Contains(ledger.Accounts[account]);
        }

        return trusted.PatternCount / 8;
    }

    private void Tally(int start, int end)
    {
        for (var number = start; number < end; number++)
        {
            if (this[number] is { Exists: true } row)
            {
                Scales.Tally(row.Currency, row.Log);
            }
        }
    }

    // Each list fills from its end, so the rows are taken from theirs: lists then come out nearly in time order.
    private void ListRows(int start, int end)
    {
        for (var number = RowLimit - 1 - start; number >= RowLimit - end; number--)
        {
            if (this[number] is { Exists: true } row)
            {
                _paid[--Accounts[row.From].PaidStart] = number;
                _received[--Accounts[row.To].ReceivedStart] = number;
            }
        }
    }
}
