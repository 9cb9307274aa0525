using System.Text;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// Accounts, transfers, cancels and flags over the partitioned graph. One thread calls what changes it; between those
/// calls any number may read. Admission is in PaymentLedger.Admission.cs, and ageing in PaymentLedger.Expiry.cs.
/// </summary>
internal sealed partial class PaymentLedger : IDisposable
{
    private const int MaxAccounts = 1_000_000_000;

    private readonly BlockAllocator _allocator = new();
    private readonly LedgerOptions _options;
    private readonly NameTable _currencies;
    private readonly BitSet _arrivedSinceCut = new();
    private readonly BitSet _cancelledSinceCut = new();
    private LedgerCut? _cut;
    private long _standing;

    public PaymentLedger(LedgerOptions options)
    {
        _options = options;
        Clock = new EventClock(options.Wall);
        _currencies = new NameTable(_allocator, Transfer.MaxCurrencies, "currencies");
        Accounts = new NameTable(_allocator, MaxAccounts, "accounts");
        Transfers = new TransferTable(_allocator, options.IdFile);
        Graph = new TransferGraph(options.Partitions, options.Threshold, Transfers);
        Retention = options.Retention?.Ticks / TimeSpan.TicksPerMicrosecond;
        _expiry = Retention is { } retention && !options.IsCache ? new ExpiryQueue(Transfers, retention) : null;
        KeepsTimelines = !options.IsCache;
    }

    public NameTable Accounts { get; }

    public TransferTable Transfers { get; }

    public TransferGraph Graph { get; }

    public FlagBook Flags { get; } = new();

    public EventClock Clock { get; }

    /// <summary>The threads that apply large batches. Without one, the caller does it all.</summary>
    public PartitionCrew? Crew { get; set; }

    /// <summary>Only searches that prune by time read the timelines. Set it before the first batch.</summary>
    public bool KeepsTimelines { get; set; }

    /// <summary>The records that have changed since their reader last took them from this set.</summary>
    public BitSet Changed { get; } = new();

    /// <summary>Rises with every change to what is live or flagged.</summary>
    public long Version { get; private set; }

    /// <summary>Transfers that are not cancelled, including those past retention that await <see cref="Sweep"/>.</summary>
    public long StandingCount => Whole?.Transfers ?? _standing;

    public long ReservedBytes =>
        _allocator.ReservedBytes + Accounts.ReservedBytes + _currencies.ReservedBytes + Transfers.ReservedBytes + Graph.ReservedBytes;

    public bool IsLive(int transfer) => Transfers[transfer].Stands && Transfers[transfer].Time >= Horizon;

    public bool IsVisible(int transfer) => IsLive(transfer) && Transfers[transfer].Has(TransferState.Visible);

    /// <returns>The account's number, or -1.</returns>
    public int FindAccount(string account) => Accounts.Find(Encoding.UTF8.GetBytes(account));

    /// <returns>The number of the transfer that has this id, live or not; or -1.</returns>
    public int FindTransfer(ReadOnlySpan<byte> id)
    {
        var number = Transfers.Find(id, TextIndex.Hash(id));
        return number >= 0 && Transfers[number].Has(TransferState.Arrived) ? number : -1;
    }

    /// <summary>Empty for a transfer that names no currency.</summary>
    public ReadOnlySpan<byte> CurrencyOf(int transfer) => _currencies[Transfers.CurrencyOf(transfer)];

    public string? CurrencyName(int currency) => _currencies[currency].IsEmpty ? null : _currencies.TextOf(currency);

    public TransferDetails Describe(int transfer)
    {
        ref readonly var record = ref Transfers[transfer];
        return new TransferDetails(
            Encoding.UTF8.GetString(Transfers.IdOf(transfer, stackalloc byte[PackedUuid.TextBytes])),
            Accounts.TextOf(record.From),
            Accounts.TextOf(record.To),
            Encoding.ASCII.GetString(Transfers.AmountText(record.Amount, stackalloc byte[PackedAmount.TextBytes])),
            CurrencyName(Transfers.CurrencyOf(transfer)),
            record.Time);
    }

    /// <summary>The present state, for a read that ends before the next change.</summary>
    public LedgerCut Now() => new(this, new BitSet(), new BitSet());

    /// <summary>Fixes the present state for a long read. There is one cut at a time.</summary>
    public LedgerCut OpenCut() => _cut = _cut is null
        ? new LedgerCut(this, _arrivedSinceCut, _cancelledSinceCut)
        : throw new InvalidOperationException("A cut is already open.");

    public void CloseCut()
    {
        _cut = null;
        _arrivedSinceCut.Clear();
        _cancelledSinceCut.Clear();
    }

    public void Dispose()
    {
        Graph.Dispose();
        Transfers.Dispose();
        Accounts.Dispose();
        _currencies.Dispose();
        _allocator.Dispose();
    }
}
