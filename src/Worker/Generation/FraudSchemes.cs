using LHGstore.Analytics.Fraud;

namespace LHGstore.Worker.Generation;

/// <summary>A result that the default rules must raise. Where <c>Cancelled</c>, a later cancel must retract it again.</summary>
internal sealed record PlantedResult(string Rule, IReadOnlyList<string> Subject, bool Cancelled = false);

/// <summary>Payments in order of time, after a flag on the first payer where <c>Flagged</c>.</summary>
internal sealed record Scheme(PlantedResult Result, IReadOnlyList<Payment> Payments, bool Flagged = false);

/// <summary>Makes one kind of fraud after another, each through accounts of its own so that its result is certain.</summary>
internal sealed class FraudSchemes(int customers, long firstNewAccount, int seed)
{
    public const int Kinds = 7;

    public const int MostPayments = 14;

    private SplitMix _random = new(~(ulong)seed ^ ((ulong)firstNewAccount << 32));
    private long _nextAccount = firstNewAccount;
    private long _made;

    public Scheme Next() => (_made++ % Kinds) switch
    {
        0 => Cycle(4 + _random.Below(3), cancelled: false),
        1 => FanIn(),
        2 => FanOut(),
        3 => ScatterGather(),
        4 => Path(),
        5 => Ring(),
        _ => Cycle(3, cancelled: true),
    };

    private static PlantedResult Result(string rule, params IEnumerable<Account> subject) =>
        new(rule, [.. subject.Select(account => account.ToString())]);

    private Scheme Cycle(int length, bool cancelled)
    {
        var loop = Open(length);
        var smallest = Array.IndexOf(loop, loop.MinBy(account => account.ToString(), StringComparer.Ordinal));
        var result = Result(RuleNames.Cycle, [.. loop[smallest..], .. loop[..smallest]]) with { Cancelled = cancelled };
        return new Scheme(result, [.. Chain([Victim(), .. loop, loop[0]])]);
    }

    private Scheme FanIn()
    {
        var (collector, count) = (Open(1)[0], 10 + _random.Below(4));
        var stride = customers / count;
        var victims = Enumerable.Range(0, count).Select(i => Account.Customer((i * stride) + _random.Below(stride)));
        return new Scheme(
            Result(RuleNames.FanIn, collector), [.. victims.Select(victim => new Payment(victim, collector, Sum() / 10))]);
    }

    private Scheme FanOut()
    {
        var (source, mules) = (Open(1)[0], Open(10 + _random.Below(4)));
        List<Payment> spread = [.. mules.Select(mule => new Payment(source, mule, Sum() / 10))];
        return new Scheme(
            Result(RuleNames.FanOut, source), [new(Victim(), source, spread.Sum(payment => payment.Cents)), .. spread]);
    }

    private Scheme ScatterGather()
    {
        var (source, mules, sink) = (Open(1)[0], Open(3 + _random.Below(3)), Open(1)[0]);
        var legs = mules.Select(mule => Chain([source, mule, sink]).ToArray()).ToList();
        return new Scheme(
            Result(RuleNames.ScatterGather, source, sink), [.. legs.Select(leg => leg[0]), .. legs.Select(leg => leg[1])]);
    }

    private Scheme Path()
    {
        var chain = Open(4);
        return new Scheme(Result(RuleNames.Path, chain[0], chain[^1]), [.. Chain(chain)], Flagged: true);
    }

    /// <summary>A flagged account pays into one loop, which pays into a second.</summary>
    private Scheme Ring()
    {
        var all = Open(7);
        var result = Result(RuleNames.Ring, all.OrderBy(account => account.ToString(), StringComparer.Ordinal));
        return new Scheme(result, [.. Chain([.. all[..4], all[1], .. all[4..], all[4]])], Flagged: true);
    }

    /// <summary>One sum handed along, less a small cut at each step.</summary>
    private IEnumerable<Payment> Chain(Account[] accounts)
    {
        var cents = Sum();
        for (var i = 1; i < accounts.Length; i++, cents -= 1000 * (1 + _random.Below(15)))
        {
            yield return new Payment(accounts[i - 1], accounts[i], cents);
        }
    }

    /// <summary>A round sum just under ten thousand.</summary>
    private long Sum() => 900_000 + (1000 * _random.Below(100));

    private Account Victim() => Account.Customer(_random.Below(customers));

    private Account[] Open(int count) => [.. Enumerable.Range(0, count).Select(_ => Account.Customer(_nextAccount++))];
}
