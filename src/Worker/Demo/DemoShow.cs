using System.Diagnostics;
using Confluent.Kafka;
using LHGstore.Worker.Commands;
using LHGstore.Worker.Generation;
using LHGstore.Worker.Http;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Demo;

/// <summary>Sends a month of traffic through Kafka to a real worker, and prints what comes back on its output topics.</summary>
internal sealed class DemoShow : IDisposable
{
    private const int Transfers = 200_000;
    private const int Accounts = 100_000;

    // Slow enough to read along.
    private const int HistoryRate = 40_000;
    private const int LiveRate = 100;

    private static readonly TimeSpan ServingInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestWaitForAlert = TimeSpan.FromSeconds(5);

    private readonly CommandContext _context;
    private readonly bool _serve;
    private readonly StreamWriter _output;
    private readonly TrafficOptions _traffic;
    private readonly TrafficGenerator _history;
    private readonly List<PlantedResult> _planted = [];
    private long _sent;

    public DemoShow(CommandContext context, bool serve)
    {
        (_context, _serve, _output) = (context, serve, context.CreateOutputWriter());
        var span = TimeSpan.FromDays(28);
        _traffic = new() { Transfers = Transfers, Accounts = Accounts, Span = span, Start = DateTimeOffset.UtcNow - span };
        _history = new TrafficGenerator(_traffic with { SchemeEvery = (long)(Transfers / (FraudSchemes.Kinds + 0.4)) });
        _history.Planted += _planted.Add;
    }

    /// <summary>Quick passes and quiet logs. As at any bank, known businesses are ignored: every shop is a fan-in.</summary>
    public WorkerSettings Defaults(WorkerSettings settings) => settings with
    {
        Analytics = new() { Interval = _serve ? ServingInterval : ServingInterval / 4 },
        Logging = settings.Logging with { Level = LogLevel.Warning },
        Store = settings.Store with { Scope = StoreScope.Topic },
        Rules =
            settings.Rules with { IgnoreAccounts = [.. _history.Population.Businesses.Select(account => account.ToString())] },
    };

    public async Task RunAsync(WorkerSettings settings, CancellationToken stop)
    {
        var started = Stopwatch.GetTimestamp();
        var colour = _context.OutputIsTerminal && string.IsNullOrEmpty(_context.Environment.GetValueOrDefault("NO_COLOR"));
        await using var reader = new TopicReader(settings.Kafka, new FindingPrinter(_output, colour).Print);
        using var producer = CreateProducer(settings.Kafka);

        await WorkerRunner.RunAsync(settings, _context, _serve, PerformAsync, stop);
        await reader.FinishAsync();
        Summarise(reader, Stopwatch.GetElapsedTime(started));

        async Task PerformAsync(RunningWorker worker)
        {
            Say($"Sending {Transfers:N0} made-up transfers among {Accounts:N0} accounts through an embedded Kafka broker.");
            Say("Known shops, suppliers and payrolls are ignored. This is what arrives on the output topics:\n");
            await UntilAsync(() => worker.View.Status.IsReady, worker.Stopping);
            await FeedAsync(_history, HistoryRate, worker.Stopping);
            await UntilAsync(
                () => worker.View.Counters.Accepted() + worker.View.Counters.Rejected.Values.Sum() >= _sent, worker.Stopping);
            if (_serve)
            {
                // From here the page shows what is found, and its address stays on the screen.
                await Task.Delay(ServingInterval, worker.Stopping);
                reader.IsMuted = true;
                Say($"Traffic goes on at {LiveRate} transfers a second. Ctrl-C stops it.");
                Say($"The page is at {string.Join(" and ", worker.Urls)}");
                var live = new TrafficGenerator(
                    _traffic.Live(LiveRate, DateTimeOffset.UtcNow) with { FirstNewAccount = Accounts + 1000 });
                live.Planted += _planted.Add;
                await FeedAsync(live, LiveRate, worker.Stopping);
            }
        }

        async Task FeedAsync(TrafficGenerator generator, int rate, CancellationToken stopping)
        {
            var pacer = new Pacer(rate);
            while (generator.TryNext(out var line))
            {
                var message = new Message<Null, byte[]> { Value = line.ToArray() };
                if (generator.Retracts is { } planted)
                {
                    // A cancel that overtook its cycle would leave nothing to retract.
                    var waiting = Stopwatch.GetTimestamp();
                    await UntilAsync(() => reader.Stands(planted) is not null
                        || Stopwatch.GetElapsedTime(waiting) > LongestWaitForAlert, stopping);
                }

                producer.Produce(settings.Kafka.Topics.Transactions, message);
                _sent++;
                reader.ThrowIfFailed();
                await pacer.WaitAsync(generator.Transfers, stopping);
            }
        }
    }

    public void Dispose() => _output.Dispose();

    // The whole history fits in the queue and, compressed, in the broker, so a slow machine loses nothing.
    private static IProducer<Null, byte[]> CreateProducer(KafkaSettings settings)
    {
        var properties = KafkaClients.Configure(settings, new()
        {
            ["compression.type"] = "zstd",
            ["queue.buffering.max.messages"] = $"{2 * Transfers}",
            ["log_level"] = "3",
        });
        return KafkaClients.Build(new ProducerBuilder<Null, byte[]>(properties).Build);
    }

    private static async Task UntilAsync(Func<bool> holds, CancellationToken stopping)
    {
        while (!holds())
        {
            await Task.Delay(10, stopping);
        }
    }

    private void Say(string line) => _context.Error.WriteLine(line);

    private void Summarise(TopicReader reader, TimeSpan took)
    {
        Say($"Sent {_sent:N0} events in {took.TotalSeconds:0.0} s, at a pace meant for reading.");
        if (reader.LastStats is { } stats)
        {
            long Number(string name) => stats.GetProperty(name).GetInt64();
            Say($"The graph holds {Number("transfers"):N0} transfers among {Number("accounts"):N0} accounts, "
                + $"in {Number("components"):N0} components; the largest has {Number("largestComponent"):N0}.");
            Say($"Searches cut short: {Number("cutSearches")}.");
        }

        var standing = reader.StandingByRule();
        Say($"Standing: {string.Join(", ", WorkerTotals.Rules.Select(rule => $"{standing.GetValueOrDefault(rule)} {rule}"))}.");
        Say($"Planted: {_planted.Count} schemes. Found: {_planted.Count(planted => reader.Stands(planted) is not null)}. "
            + $"Retracted after a cancel: {_planted.Count(planted => planted.Cancelled && reader.Stands(planted) is false)}.");
        if (!_serve)
        {
            Say("Next: \"lhgstore demo --serve\" draws the findings, and \"lhgstore scan FILE\" reads your own transfers.");
        }
    }
}
