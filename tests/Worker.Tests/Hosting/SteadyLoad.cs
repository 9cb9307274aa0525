using LHGstore.Analytics.Fraud;
using LHGstore.Tests;
using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Hosting;

/// <summary>
/// Keeps producing random streams among accounts of their own, so that the brute-force model can judge each alone. Half of
/// a stream comes at once and half a second later: faults fall between a result and its cancel.
/// </summary>
internal sealed class SteadyLoad : IDisposable
{
    public static readonly string[] Settings =
    [
        "Store:Retention=none", "Checkpoint:Interval=300ms", "Analytics:Interval=300ms",
        "Kafka:Client:session.timeout.ms=1500", "Kafka:Client:heartbeat.interval.ms=100",
        "Rules:Cycle:MaxLength=4", "Rules:FanIn:MinCounterparties=5", "Rules:FanOut:MinCounterparties=5", "Rules:ScatterGather:MinIntermediaries=2",
    ];

    private const int Delay = 3;
    private const int Filler = 200;

    private readonly TestKafka _kafka;
    private readonly bool _isByPartition;
    private readonly List<List<ModelEvent>> _streams = [];
    private readonly Task _feeding;
    private volatile bool _isStopping;

    public SteadyLoad(TestKafka kafka, bool isByPartition)
    {
        (_kafka, _isByPartition) = (kafka, isByPartition);
        _feeding = Task.Factory.StartNew(Feed, TaskCreationOptions.LongRunning);
    }

    public async Task StopAndCheckAsync()
    {
        _isStopping = true;
        await _feeding;
        RuleSettings rules = _kafka.With(Settings).Rules;
        var models = _streams.ConvertAll(stream => new RuleModel(stream, rules));
        await HostedWorker.SettledAsync(_kafka);
        await Eventually.HoldsAsync(() =>
        {
            var standing = _kafka.Standing().ToLookup(result => result.Subject[0].Split('/')[0]);
            Assert.All(models.Index(), each => ProofChecker.AssertStanding(each.Item, [.. standing[$"{each.Index}"]]));
            Assert.Equal(models.Sum(model => model.Standing.Count), standing.Sum(stream => stream.Count()));
            Assert.Equal(_streams.Count, _kafka.Read(_kafka.Topics.DeadLetters).DistinctBy(letter => Convert.ToHexString(letter.Message.Value!)).Count());
        });
    }

    public void Dispose()
    {
        _isStopping = true;
        Task.WaitAny(_feeding);
    }

    private static ModelEvent Rename(ModelEvent each, int stream) => each switch
    {
        ModelTransfer transfer => transfer with { Id = $"{stream}/{transfer.Id}", From = $"{stream}/{transfer.From}", To = $"{stream}/{transfer.To}" },
        ModelCancel cancel => new ModelCancel($"{stream}/{cancel.Id}"),
        ModelFlag flag => flag with { Account = $"{stream}/{flag.Account}" },
        _ => throw new ArgumentOutOfRangeException(nameof(each)),
    };

    private void Feed()
    {
        for (var turn = 0; turn < _streams.Count + Delay; turn++)
        {
            if (!_isStopping)
            {
                _streams.Add(RandomEvents.Create(turn).ConvertAll(each => Rename(each, turn)));
                var filler = Enumerable.Range(0, Filler).Select(i => HostedWorker.Pay($"filler-{turn}-{i}", $"filler-{i}", $"filler-{i}"));
                Produce(turn, [.. _streams[turn].Take(40).Select(each => each.ToJson()), $"poison {turn}", .. filler]);
                Thread.Sleep(400);
            }

            if (turn >= Delay)
            {
                Produce(turn - Delay, _streams[turn - Delay].Skip(40).Select(each => each.ToJson()));
            }
        }
    }

    private void Produce(int stream, IEnumerable<string> lines) => _kafka.Produce(lines, _isByPartition ? stream % _kafka.InputPartitions : null);
}
