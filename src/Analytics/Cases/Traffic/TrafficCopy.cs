using System.IO.Hashing;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Cases;

/// <summary>A transfer without its text. <c>Log</c> is the amount's logarithm to base 2.</summary>
internal readonly record struct Row(long Time, int From, int To, float Log, int Currency)
{
    /// <summary>Rules see no self-transfer, so a blank row is none.</summary>
    public bool Exists => From != To;

    public double Amount => Math.Pow(2, Log);

    public int Other(int account) => account == From ? To : From;
}

/// <summary>
/// Visible transfers of one cut, as the patterns read them: all of them on one machine, and an excerpt in a cluster.
/// It stays as it is, so the cut can close long before the cases are known. The numbers of rows and accounts depend on
/// the order of arrival, so nothing may be decided by them: <see cref="Compare"/> and the hashes depend on content.
/// </summary>
/// <param name="figures">Of the whole graph.</param>
/// <param name="records">Null where all rows are copied. It is read here, so that a row costs no call.</param>
internal abstract class TrafficCopy(TrafficFigures figures, TransferTable? records) : IDisposable
{
    /// <summary>An account with more is a hub however long the history. It bounds the work on one account.</summary>
    public const int MostTransfersOfAnAccount = 4096;

    public const double Day = TimeSpan.MicrosecondsPerDay;

    public const int IdHashBits = 48;

    public int RowLimit { get; protected set; }

    public int AccountLimit { get; protected set; }

    /// <summary>Of the whole graph, even in an excerpt.</summary>
    public TrafficFigures Figures => figures;

    public AmountScales Scales { get; } = figures.Scales;

    public double Days => figures.Days;

    public double Grain => figures.Grain;

    protected NativeArray<Holder> Accounts { get; } = new();

    /// <summary>The rows that are read from the ledger's records, and from <see cref="Logs"/>.</summary>
    protected BitSet InLedger { get; } = new();

    protected NativeArray<float> Logs { get; } = new();

    /// <summary>All other rows. Where it is blank, it is not resident.</summary>
    protected NativeArray<Row> Copied { get; } = new() { SmallPageBytes = int.MaxValue };

    public Row this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (!InLedger.Contains(row))
            {
                return Copied[row];
            }

            ref readonly var record = ref records![row];
            return new Row(record.Time, record.From, record.To, Logs[row], records.CurrencyOf(row));
        }
    }

    public static ulong HashOfName(ReadOnlySpan<byte> name) => XxHash3.HashToUInt64(name);

    public static ulong HashOfId(ReadOnlySpan<byte> id) => XxHash3.HashToUInt64(id) >> (64 - IdHashBits);

    public static ulong HashOfRow(ulong from, ulong to, long time, ulong currency) =>
        Mix(Mix(from ^ Mix(to + (ulong)time)) ^ currency);

    /// <returns>False for zero, which cases do not see.</returns>
    public static bool TryLogOf(ReadOnlySpan<byte> amount, out float log) => TryLogOf(ValueOf(amount), out log);

    public static bool TryLogOf(double value, out float log)
    {
        log = (float)Math.Log2(value);
        return value > 0;
    }

    public abstract ReadOnlySpan<int> Paid(int account);

    public abstract ReadOnlySpan<int> Received(int account);

    /// <summary>Adds every transfer from one account to another, in no order. One of them should be no hub.</summary>
    /// <returns>The work done.</returns>
    public abstract int AddPair(int from, int to, List<int> rows);

    /// <summary>It only tells apart transfers that differ in nothing else.</summary>
    public abstract ulong HashOfId(int row);

    public int PaidBy(int account) => Accounts[account].Paid;

    public int ReceivedBy(int account) => Accounts[account].Received;

    public int TransfersOf(int account) => Accounts[account].Paid + Accounts[account].Received;

    public bool IsTrusted(int account) => Accounts[account].IsTrusted;

    /// <summary>A very busy or a trusted account. Evidence may end at one, but never runs through it.</summary>
    public bool IsHub(int account) => figures.IsHub(TransfersOf(account), IsTrusted(account));

    public ulong HashOfAccount(int account) => Accounts[account].Hash;

    public ulong HashOfRow(int row)
    {
        var each = this[row];
        return HashOfRow(HashOfAccount(each.From), HashOfAccount(each.To), each.Time, Scales.HashOf(each.Currency));
    }

    /// <summary>By time, then by content, then by id.</summary>
    public int Compare(int left, int right)
    {
        var order = this[left].Time.CompareTo(this[right].Time);
        if (order != 0 || left == right)
        {
            return order;
        }

        order = (HashOfRow(left), this[left].Log).CompareTo((HashOfRow(right), this[right].Log));
        return order != 0 ? order : (HashOfId(left), left).CompareTo((HashOfId(right), right));
    }

    /// <summary>How many doublings the amount lies above the median of its currency.</summary>
    public float SizeOf(int row) => Scales.SizeOf(this[row]);

    public void PrefetchAccount(int account) => Accounts.Prefetch(account);

    public virtual void Dispose()
    {
        Accounts.Dispose();
        Logs.Dispose();
        Copied.Dispose();
    }

    private static ulong Mix(ulong value)
    {
        value = (value ^ (value >> 32)) * 0x9E3779B97F4A7C15;
        return value ^ (value >> 29);
    }

    private static double ValueOf(ReadOnlySpan<byte> amount)
    {
        // Spare zeros must not move the last bit, for two copies of one event may spell the amount differently.
        amount = amount.Contains((byte)'.') ? amount.TrimEnd((byte)'0') : amount;
        double units = 0, divisor = 1, step = 1;
        foreach (var digit in amount)
        {
            divisor *= step;
            (units, step) = digit == '.' ? (units, 10) : ((units * 10) + (digit - '0'), step);
        }

        return units / divisor;
    }

    protected struct Holder
    {
        public ulong Hash;
        public int Paid;
        public int Received;
        public int PaidStart;
        public int ReceivedStart;
        public bool IsTrusted;
    }
}
