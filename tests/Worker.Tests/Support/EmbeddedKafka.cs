using LHGstore.Worker.Kafka;

namespace LHGstore.Worker.Tests.Support;

/// <summary>An embedded broker for one test alone, which may therefore take it down.</summary>
internal sealed class EmbeddedKafka : TestKafka
{
    private EmbeddedKafka(EmbeddedBroker broker, int inputPartitions)
        : base(broker.BootstrapServers, inputPartitions)
    {
        Broker = broker;
        broker.CreateTopics(Settings.Kafka, inputPartitions);
    }

    public EmbeddedBroker Broker { get; }

    public static EmbeddedKafka Start(int inputPartitions = 4) => new(EmbeddedBroker.Start(), inputPartitions);

    public override void Dispose()
    {
        base.Dispose();
        Broker.Dispose();
    }
}
