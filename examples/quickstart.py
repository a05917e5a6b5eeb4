"""Trains a small FS network, exports it as an int8 file, and runs that file."""

import keras

import fsnet_tf as fs

data = fs.data.fashion_mnist_sample()

model = keras.Sequential(
    [
        keras.Input((28, 28, 1)),
        keras.layers.Rescaling(1 / 255),
        fs.FSConv2D(16, 3, activation="relu"),
        keras.layers.MaxPooling2D(),
        fs.FSConv2D(64, 3, activation="relu"),
        keras.layers.MaxPooling2D(),
        fs.FSConv2D(64, 3, activation="relu"),
        keras.layers.Flatten(),
        keras.layers.Dense(10),
    ]
)
model.compile(
    fs.Muon(),
    keras.losses.SparseCategoricalCrossentropy(from_logits=True),
    metrics=["accuracy"],
)
model.fit(data.x_train, data.y_train, epochs=4, verbose=2)
print(fs.report(model))

print(fs.export_tflite(model, "quickstart.tflite", data.x_train))

logits = fs.lite.LiteModel("quickstart.tflite").predict(data.x_test)
print(f"int8 test accuracy: {(logits.argmax(1) == data.y_test).mean():.1%}")
