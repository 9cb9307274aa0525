using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Pipeline;

namespace LHGstore.Worker.Http;

/// <summary>A number of transfers of one currency, and their sum.</summary>
internal readonly record struct Sum(long Count, ExactAmount Amount)
{
    public Sum Plus(Sum other) => new(Count + other.Count, Amount.Plus(other.Amount));
}

/// <summary>
/// Adds up an account's live transfers by counterparty and by hour, including those that the rules ignore. A busy
/// account is read a slice at a time between batches, so its figures may take in transfers that arrive meanwhile.
/// </summary>
internal sealed class AccountActivity(string account)
{
    public const long Hour = TimeSpan.MicrosecondsPerHour;

    private const int StepsPerSlice = 2000;

    public bool IsKnown { get; private set; }

    /// <summary>A cluster gave only its latest transfers.</summary>
    public bool IsCut { get; private set; }

    public int? Partition { get; private set; }

    public AccountFlag? Flag { get; private set; }

    /// <summary>An empty currency stands for none.</summary>
    public Dictionary<(string Other, Direction Direction, string Currency), Sum> ByCounterparty { get; } = [];

    public Dictionary<(long Hour, Direction Direction, string Currency), Sum> ByHour { get; } = [];

    /// <summary>
    /// Reads the first graph that knows the account. Each step may run against a ledger that has changed.
    /// </summary>
    public IEnumerable<bool> Run(HeldGraph graph)
    {
        using var excerpt = graph.ExcerptOf(account, out var isWhole);
        IsCut |= !isWhole;
        foreach (var slice in Read(excerpt ?? graph.Detector.Ledger, graph.Partition))
        {
            yield return slice;
        }
    }

    private IEnumerable<bool> Read(PaymentLedger ledger, int? partition)
    {
        var number = ledger.FindAccount(account);
        if (IsKnown || (number < 0 && ledger.Flags.Find(account) is null))
        {
            yield break;
        }

        (IsKnown, Partition, Flag) = (true, partition, ledger.Flags.Find(account));
        var (others, steps) = (new List<int>(), 0);
        foreach (var direction in number < 0 ? [] : Enum.GetValues<Direction>())
        {
            ledger.Graph.CopyNeighbors(number, direction, others);
            foreach (var other in others)
            {
                for ((long, int)? next = (long.MinValue, 0); next is { } start;)
                {
                    next = AddPair(ledger, number, direction, other, start, ref steps);
                    if (++steps >= StepsPerSlice)
                    {
                        steps = 0;
                        yield return true;
                        if (ledger.FindAccount(account) != number)
                        {
                            yield break;
                        }
                    }
                }
            }
        }
    }

    private static void Add<TKey>(Dictionary<TKey, Sum> sums, TKey key, Sum more)
        where TKey : notnull
    {
        ref var sum = ref CollectionsMarshal.GetValueRefOrAddDefault(sums, key, out _);
        sum = sum.Plus(more);
    }

    /// <returns>The time and the number of the transfer to go on from, if the slice ended first.</returns>
    private (long, int)? AddPair(
        PaymentLedger ledger, int number, Direction direction, int other, (long Time, int Transfer) start,
        ref int steps)
    {
        var (sender, receiver) = direction == Direction.Out ? (number, other) : (other, number);
        var name = ledger.Accounts.TextOf(other);
        foreach (var transfer in ledger.Graph.Between(
            sender, receiver, Math.Max(start.Time, ledger.Horizon), long.MaxValue))
        {
            var time = ledger.Transfers[transfer].Time;
            if (time == start.Time && transfer < start.Transfer)
            {
                continue;
            }

            if (steps++ >= StepsPerSlice)
            {
                return (time, transfer);
            }

            if (ledger.IsLive(transfer))
            {
                var currency = ledger.CurrencyName(ledger.Transfers.CurrencyOf(transfer)) ?? "";
                var one = new Sum(1, ledger.Transfers.ValueOf(ledger.Transfers[transfer].Amount));
                Add(ByCounterparty, (name, direction, currency), one);
                Add(ByHour, ((long)Math.Floor((double)time / Hour), direction, currency), one);
            }
        }

        return null;
    }
}
